#include "tools/talk/sdp_stream.hpp"

#include <fmt/ranges.h>

#include <sstream>

namespace hoplax::talk {
namespace {

void with_place(const std::string& where, auto work) {
    try {
        work();
    } catch (const InputError& error) {
        throw InputError("{}: {}", where, error.what());
    }
}

class StreamReader {
public:
    StreamReader(const SdpLines& session, const SdpLines& stream, const std::string& path) {
        for (const SdpLines* lines : {&session, &stream}) {
            for (const SdpLine& line : *lines) {
                with_place(line.where, [&] { take(line); });
            }
        }
        with_place(path, [&] { sort_types(); });
        if (!result_.key && !key_fault_.empty()) {
            throw InputError("{}", key_fault_);
        }
        with_place(path, [&] { find_hosts(); });
    }

    const SessionDescription& result() const { return result_; }

private:
    static std::uint8_t type_in(const std::string& word) {
        return static_cast<std::uint8_t>(parse_integer(word, 0, 127));
    }

    static std::string before_slash(const std::string& word) {
        return word.substr(0, word.find('/'));
    }

    void take(const SdpLine& line) {
        const std::vector<std::string>& words = line.words;
        if (line.name == "m") {
            take_media(words);
        } else if (line.name == "c") {
            host_ = before_slash(words[2]);
        } else if (line.name == "rtpmap") {
            maps_[type_in(words[0])] = words[1];
        } else if (line.name == "ptime") {
            if (const double time = to_number(words[0]).value_or(0); time >= 2.5 && time <= 120) {
                result_.packet_time = from_seconds(time / 1000);
            }
        } else if (line.name == "crypto" && !result_.key) {
            try {
                with_place(line.where, [&] { take_key(words); });
            } catch (const InputError& error) {  // a later line may do
                key_fault_ = key_fault_.empty() ? error.what() : key_fault_;
            }
        } else if (line.name == "source-filter" && words[0] == "incl") {
            for (const std::string& source : std::span(words).subspan(4)) {
                sources_.emplace_back(before_slash(words[3]), source);
            }
        } else if (line.name == "source-filter") {
            result_.notes.push_back(line.where + ": talk does not shut sources out");
        } else if (const double apart = to_number(words[0]).value_or(0) - result_.endpoint.port;
                   line.name == "rtcp" && apart != 0 && apart != 1) {
            result_.notes.push_back(fmt::format(
                "{}: talk has RTCP on the port after RTP's, and not on {}, so delays and the "
                "final count may stay unknown",
                line.where, words[0]));
        }
    }

    void take_media(const std::vector<std::string>& words) {
        result_.endpoint.port =
            static_cast<std::uint16_t>(parse_integer(before_slash(words[1]), 0, 65'534));
        if (!words[2].starts_with("RTP/") || words[2].ends_with("/TCP")) {
            throw InputError("the transport is \"{}\", and talk has RTP/AVP and RTP/SAVP",
                             words[2]);
        }
        result_.needs_key = words[2].starts_with("RTP/S");
        std::transform(words.begin() + 3, words.end(), std::back_inserter(types_), type_in);
    }

    void take_key(const std::vector<std::string>& words) {
        if (!same_letters(words[1], SrtpKey::suite)) {
            throw InputError("its suite is {}, and the only suite that talk has is {}", words[1],
                             SrtpKey::suite);
        }
        // RFC 4568, section 6.3: the others change what a packet looks like, or are unknown.
        for (const std::string& word : std::span(words).subspan(3)) {
            if (!word.empty() && !word.starts_with('-') && !word.starts_with("WSH=") &&
                !word.starts_with("FEC_")) {
                throw InputError("talk's SRTP lacks the parameter {}",
                                 word.substr(0, word.find_first_of("=:")));
            }
        }
        result_.key = SrtpKey::parse_inline(words[2]);
    }

    void sort_types() {
        if (host_.empty()) {
            throw InputError("it has no line c=, so it describes no stream of sound");
        }
        for (const std::uint8_t type : types_) {
            if (const auto encoding = encoding_of(type)) {
                result_.formats.emplace_back(type, *encoding);
            } else {
                result_.unplayed[type] = kind_of(type);
            }
        }
        if (result_.formats.empty()) {
            throw InputError("its encoding is {}, and talk has only {}",
                             maps_.contains(types_[0]) ? maps_[types_[0]]
                                                       : fmt::format("payload type {}", types_[0]),
                             fmt::join(Encoding::names, ", "));
        }
    }

    void find_hosts() {
        const IpAddress address = result_.endpoint.address = resolve_host(host_);
        for (const auto& [group, source] : sources_) {
            if (address.is_multicast() && (group == "*" || IpAddress::parse(group) == address)) {
                result_.sources.push_back(resolve_host(source));
            }
        }
    }

    std::optional<Encoding> encoding_of(std::uint8_t type) const {
        constexpr std::uint8_t first_dynamic = 96;
        if (maps_.contains(type)) {
            return Encoding::from_rtpmap(maps_.at(type));
        }
        const PayloadTypes usual = PayloadTypes::usual();
        return type < first_dynamic && usual.contains(type) ? std::optional(usual.at(type))
                                                            : std::nullopt;
    }

    /// RFC 4733 and RFC 3389.
    Drop kind_of(std::uint8_t type) const {
        const std::string name = maps_.contains(type) ? before_slash(maps_.at(type)) : "";
        if (same_letters(name, "telephone-event") || same_letters(name, "tone")) {
            return Drop::key_tone;
        }
        return same_letters(name, "CN") || (name.empty() && type == PayloadTypes::comfort_noise)
                   ? Drop::comfort_noise
                   : Drop::unsupported_codec;
    }

    std::string host_;
    std::vector<std::uint8_t> types_;
    std::map<std::uint8_t, std::string> maps_;
    /// Each with its group.
    std::vector<std::pair<std::string, std::string>> sources_;
    std::string key_fault_;
    SessionDescription result_;
};

}  // namespace

SdpLine::SdpLine(std::string_view text, std::string place) : where(std::move(place)) {
    const bool is_attribute = text.starts_with("a=");
    text.remove_prefix(is_attribute ? 2 : 0);
    name = text.substr(0, text.find(is_attribute ? ':' : '='));
    std::istringstream rest{std::string(text.substr(std::min(name.size() + 1, text.size())))};
    words.assign(std::istream_iterator<std::string>(rest), {});
    words.resize(std::max<std::size_t>(words.size(), 4));
}

SessionDescription read_sdp_stream(const SdpLines& session, const SdpLines& stream,
                                   const std::string& path) {
    return StreamReader(session, stream, path).result();
}

}  // namespace hoplax::talk
