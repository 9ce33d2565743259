#include "tools/talk/encoding.hpp"

#include <algorithm>

#include "os/error.hpp"

namespace hoplax::talk {
namespace {

using namespace std::chrono_literals;
using enum Encoding::Codec;

/// In the order of the codecs. RFC 3551's "LPC" is another codec than LPC-10.
constexpr std::array<std::string_view, Encoding::names.size()> media_types{
    "PCMU", "PCMA", "L16", "G726-32", "G726-24", "LPC10", "opus"};
constexpr std::string_view aal2_prefix = "AAL2-";

constexpr std::array l16_rates{8000, 11'025, 16'000, 22'050, 24'000, 32'000, 44'100, 48'000};

/// With the longest headers, contributors and SRTP's tag, it fits 1500 bytes.
constexpr std::int64_t most_payload = 1350;

}  // namespace

Encoding Encoding::of(Codec codec, SampleRate sound) {
    if (codec == l16) {
        return {l16, {*std::lower_bound(l16_rates.begin(), l16_rates.end() - 1, sound.hertz)}};
    }
    return {codec, {codec == opus ? 48'000 : 8000}};
}

Encoding::Codec Encoding::parse_codec(std::string_view name) {
    return static_cast<Codec>(parse_choice(name, names));
}

std::optional<Encoding> Encoding::from_rtpmap(std::string_view text) {
    const bool is_aal2 = same_letters(text.substr(0, aal2_prefix.size()), aal2_prefix);
    std::vector<std::string> parts = split_list(text.substr(is_aal2 ? aal2_prefix.size() : 0), '/');
    parts.resize(3, "1");
    const auto* type = std::ranges::find_if(
        media_types, [&](std::string_view one) { return same_letters(one, parts[0]); });
    const double hertz = to_number(parts[1]).value_or(0);
    if (type == media_types.end() || hertz < 8000 || hertz > 48'000) {
        return std::nullopt;
    }
    Encoding encoding = of(static_cast<Codec>(type - media_types.begin()));
    encoding.is_aal2 = is_aal2;
    if (encoding.codec == l16) {
        encoding.rate.hertz = static_cast<int>(hertz);
        encoding.channels = parts[2] == "2" ? 2 : 1;
    }
    const bool may_have_two = encoding.codec == l16 || encoding.codec == opus;
    const bool fits = parts[2] == "1" || (parts[2] == "2" && may_have_two);
    return fits && encoding.rate.hertz == hertz ? std::optional(encoding) : std::nullopt;
}

std::string Encoding::rtpmap() const {
    // Opus is always declared with two (RFC 7587, section 7).
    return fmt::format("{}{}/{}{}", is_aal2 ? aal2_prefix : "",
                       media_types.at(static_cast<std::size_t>(codec)), rate.hertz,
                       codec == opus || channels == 2 ? "/2" : "");
}

int Encoding::granule() const {
    return codec == lpc ? 180 : codec == g726_24 ? 8 : codec == g726_32 ? 2 : 1;
}

Duration Encoding::usual_packet_time() const {
    Duration time = codec == lpc ? 22'500us : 20ms;
    while (codec == l16 && 2 * channels * rate.samples_in(time) > most_payload) {
        time /= 2;
    }
    return time;
}

std::string Encoding::fault_in(Duration packet_time) const {
    const std::array<Duration, 6> of_opus{2500us, 5ms, 10ms, 20ms, 40ms, 60ms};
    if (codec == opus && std::ranges::count(of_opus, packet_time) == 0) {
        return "a packet of opus holds 2.5, 5, 10, 20, 40 or 60 ms";
    }
    if (const Duration step = codec == lpc ? 22'500us : 2500us; packet_time % step != 0s) {
        return fmt::format("a packet of {} holds a multiple of {} ms", name(),
                           in_milliseconds(step));
    }
    if (codec == l16 && 2 * channels * rate.samples_in(packet_time) > 8000) {
        return fmt::format("{} ms of {} is over a packet's 8000 bytes",
                           in_milliseconds(packet_time), rtpmap());
    }
    return {};
}

PayloadTypes PayloadTypes::usual() {
    PayloadTypes types{{{0, Encoding::of(pcmu)},
                        {8, Encoding::of(pcma)},
                        {10, {l16, {44'100}, 2}},
                        {11, {l16, {44'100}}},
                        {111, Encoding::of(opus)},
                        {112, Encoding::of(g726_32)},
                        {113, Encoding::of(g726_24)},
                        {114, Encoding::of(lpc)}}};
    for (std::uint8_t type = 115; const int hertz : l16_rates) {
        if (hertz != 44'100) {
            types[type++] = {l16, {hertz}};
        }
    }
    return types;
}

std::uint8_t PayloadTypes::type_of(const Encoding& encoding) const {
    return std::ranges::find(*this, encoding, &value_type::second)->first;
}

}  // namespace hoplax::talk
