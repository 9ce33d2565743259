#include "control/streams/message.hpp"

#include <fmt/format.h>

#include <cmath>
#include <map>

#include "dataplane/wire/rsvp.hpp"
#include "text/table.hpp"

namespace hoplax::streams {
namespace {

using Bytes = std::vector<std::uint8_t>;
using View = std::span<const std::uint8_t>;
using Type = Message::Type;

// The classes of objects (RFC 2205, appendix A).
constexpr std::uint8_t session_class = 1;
constexpr std::uint8_t hop_class = 3;
constexpr std::uint8_t time_class = 5;
constexpr std::uint8_t error_class = 6;
constexpr std::uint8_t style_class = 8;
constexpr std::uint8_t flowspec_class = 9;
constexpr std::uint8_t filter_class = 10;
constexpr std::uint8_t sender_class = 11;
constexpr std::uint8_t tspec_class = 12;

constexpr std::uint8_t version_one = 0x10;
constexpr std::uint32_t fixed_filter = 0x0a;
/// A parameter's number, no flags, and its length in words (RFC 2210, section 3.1).
constexpr std::uint32_t token_bucket = 127U << 24 | 5;
constexpr std::uint8_t intserv_type = 2;

/// For each cause, the code and value of its error: bandwidth unavailable, a policy's rejection,
/// a system error, and no route.
constexpr std::array<std::uint32_t, 4> error_words{1 << 16 | 2, 2 << 16 | 3, 23 << 16,
                                                   24 << 16 | 5};

bool describes_sender(Type type) {
    return type == Type::path || type == Type::path_error || type == Type::path_tear;
}

bool has_refresh(Type type) {
    return type == Type::path || type == Type::resv;
}

bool is_error(Type type) {
    return type == Type::path_error || type == Type::resv_error;
}

std::uint32_t float_word(double value) {
    return std::bit_cast<std::uint32_t>(static_cast<float>(value));
}

std::uint32_t rate_word(Rate rate) {
    return float_word(static_cast<double>(rate.bits_per_second) / 8);
}

class ObjectWriter {
public:
    explicit ObjectWriter(Bytes& bytes) : bytes_(bytes) {}

    void add(std::uint8_t its_class, std::uint8_t type, std::initializer_list<std::uint32_t> words,
             const Bytes& front = {}) {
        add_word(static_cast<std::uint32_t>(4 + front.size() + 4 * words.size()) << 16 |
                 its_class << 8 | type);
        bytes_.insert(bytes_.end(), front.begin(), front.end());
        std::ranges::for_each(words, [this](std::uint32_t word) { add_word(word); });
    }

    void add(std::uint8_t its_class, const IpAddress& address, std::uint32_t word) {
        add(its_class, address.is_ipv6() ? 2 : 1, {word}, address.network_order());
    }

private:
    void add_word(std::uint32_t word) {
        bytes_.resize(bytes_.size() + 4);
        store_be32(&bytes_[bytes_.size() - 4], word);
    }

    Bytes& bytes_;
};

/// What is missing or out of range reads as some value, and makes the whole message unsound.
class ObjectReader {
public:
    explicit ObjectReader(View message) {
        require(rsvp::for_each_object(message, [this](const rsvp::Object& object) {
            if (object.class_number != rsvp::own_class || object.is_ours()) {
                require(objects_.emplace(object.class_number, object).second);
            }
        }));
    }

    void require(bool holds) { is_sound_ &= holds; }
    bool is_sound() const { return is_sound_; }

    std::uint32_t word(std::uint8_t its_class, std::size_t place) {
        const View body = objects_[its_class].body;
        require(body.size() >= 4 * (place + 1));
        return is_sound_ ? load_be32(&body[4 * place]) : 0;
    }

    double number(std::uint8_t its_class, std::size_t place, double least, double most) {
        const double value = std::bit_cast<float>(word(its_class, place));
        require(value >= least && value <= most * 1.001);
        return is_sound_ ? std::min(value, most) : least;
    }

    Rate rate(std::uint8_t its_class, std::size_t place, Rate least) {
        const auto bytes = [](Rate of) { return static_cast<double>(of.bits_per_second) / 8; };
        return {static_cast<std::uint64_t>(
            std::llround(8 * number(its_class, place, bytes(least), bytes(Spec::highest_rate))))};
    }

    /// With the word behind it.
    std::pair<IpAddress, std::uint32_t> address(std::uint8_t its_class) {
        const rsvp::Object& object = objects_[its_class];
        const std::size_t size = object.type == 1 ? 4 : 16;
        require((object.type == 1 || object.type == 2) && object.body.size() == size + 4);
        const IpAddress found =
            is_sound_ ? IpAddress::from_network(object.body.first(size)) : IpAddress();
        require(!found.is_unspecified() && (its_class == session_class || !found.is_multicast()));
        return {found, word(its_class, size / 4)};
    }

private:
    std::map<std::uint8_t, rsvp::Object> objects_;
    bool is_sound_ = true;
};

Spec read_spec(ObjectReader& in, std::uint8_t bucket) {
    in.require(in.word(bucket, 2) >> 24 == token_bucket >> 24);
    const std::uint32_t packet_size = in.word(bucket, 6);
    const std::uint32_t greatest = std::min(in.word(bucket, 7), 0xffffU);
    const std::uint32_t marking = in.word(rsvp::own_class, 1);
    const Spec spec{
        .rate = in.rate(bucket, 3, Spec::lowest_rate),
        .least = in.rate(rsvp::own_class, 3, Spec::lowest_rate),
        .burst = static_cast<std::uint32_t>(in.number(bucket, 4, 0, 4e9)),
        .packet_size = static_cast<std::uint16_t>(packet_size),
        .delay = std::chrono::microseconds(in.word(rsvp::own_class, 2)),
        .timing = static_cast<Timing>(marking & 1),
        .flags = static_cast<std::uint8_t>(marking >> 8 & 0x3f),
        .max_packet_size = static_cast<std::uint16_t>(greatest > packet_size ? greatest : 0)};
    in.require(spec.least <= spec.rate && spec.delay <= Spec::longest_delay &&
               packet_size >= Spec::shortest_packet && packet_size <= 0xffff);
    return spec;
}

Refusal read_refusal(ObjectReader& in) {
    const auto [router, error] = in.address(error_class);
    const auto* known = std::ranges::find(error_words, error & 0xff'ffff);
    in.require(known != error_words.end());
    return {router, static_cast<Refusal::Cause>(known - error_words.begin()),
            in.rate(rsvp::own_class, 5, {})};
}

}  // namespace

std::string Refusal::text() const {
    const std::string rest = bit_rate(static_cast<double>(left.bits_per_second));
    const std::array<std::string, cause_names.size()> reasons{
        fmt::format("has only {} left on the wire", rest),
        fmt::format("has only {} left for streams from this side (stream_share)", rest),
        "has as many streams from this host or this side as it takes",
        "has no route to there by its ports"};
    return fmt::format("router {} {}", router.text(), reasons.at(static_cast<std::size_t>(cause)));
}

std::optional<Message> Message::decode(View bytes) {
    // A checksum of zero is none.
    if (bytes.size() < rsvp::header_size || (bytes[0] & 0xf0) != version_one || bytes[1] < 1 ||
        bytes[1] > static_cast<int>(Type::resv_tear) || load_be16(&bytes[6]) != bytes.size() ||
        (load_be16(&bytes[2]) != 0 && word_sum(bytes) != 0xffff)) {
        return std::nullopt;
    }
    ObjectReader in(bytes);
    Message message{.type = static_cast<Type>(bytes[1]), .ttl = bytes[4]};
    const bool of_sender = describes_sender(message.type);
    const auto [destination, service] = in.address(session_class);
    const auto [source, port] = in.address(of_sender ? sender_class : filter_class);
    message.key = {source, destination, static_cast<std::uint16_t>(port),
                   static_cast<std::uint16_t>(service)};
    in.require(service >> 24 == IPPROTO_UDP && source.family() == destination.family());
    if (message.type == Type::path_error) {
        message.hop.handle = in.word(rsvp::own_class, 4);
    } else {
        std::tie(message.hop.address, message.hop.handle) = in.address(hop_class);
        // Or else a message from afar could have its answer sent to this machine itself.
        in.require(message.hop.address.family() == source.family() &&
                   !message.hop.address.is_loopback());
    }
    if (has_refresh(message.type)) {
        message.refresh = std::chrono::milliseconds(in.word(time_class, 0));
        in.require(message.refresh >= shortest_refresh && message.refresh <= longest_refresh);
    }
    if (is_error(message.type)) {
        message.refusal = read_refusal(in);
    }
    message.spec = read_spec(in, of_sender ? tspec_class : flowspec_class);
    const std::uint32_t counts = in.word(rsvp::own_class, 1);
    message.count = {static_cast<int>(counts >> 24), static_cast<int>(counts >> 16 & 0xff)};
    return in.is_sound() ? std::optional(message) : std::nullopt;
}

Bytes Message::encode() const {
    Bytes bytes{version_one, static_cast<std::uint8_t>(type), 0, 0, ttl, 0, 0, 0};
    ObjectWriter out(bytes);
    out.add(session_class, key.destination, IPPROTO_UDP << 24 | key.destination_port);
    if (type != Type::path_error) {
        out.add(hop_class, hop.address, hop.handle);
    }
    if (has_refresh(type)) {
        out.add(time_class, 1, {static_cast<std::uint32_t>(in_milliseconds(refresh))});
    }
    if (is_error(type)) {
        out.add(error_class, refusal.router,
                error_words.at(static_cast<std::size_t>(refusal.cause)));
    }
    const auto byte = [](int number) { return static_cast<std::uint32_t>(std::min(number, 255)); };
    out.add(rsvp::own_class, 1,
            {rsvp::own_enterprise,
             byte(count.routers) << 24 | byte(count.reserving) << 16 | spec.flags << 8 |
                 static_cast<std::uint32_t>(spec.timing),
             static_cast<std::uint32_t>(spec.delay.count()), rate_word(spec.least),
             type == Type::path_error ? hop.handle : 0, rate_word(refusal.left)});
    const auto add_bucket = [&](std::uint8_t its_class, std::uint32_t service) {
        out.add(its_class, intserv_type,
                {7, service << 24 | 6, token_bucket, rate_word(spec.rate), float_word(spec.burst),
                 float_word(INFINITY), spec.packet_size,
                 std::max(spec.packet_size, spec.max_packet_size)});
    };
    if (describes_sender(type)) {
        constexpr std::uint32_t any_service = 1;
        out.add(sender_class, key.source, key.source_port);
        add_bucket(tspec_class, any_service);
    } else {
        constexpr std::uint32_t controlled_load = 5;
        out.add(style_class, 1, {fixed_filter});
        add_bucket(flowspec_class, controlled_load);
        out.add(filter_class, key.source, key.source_port);
    }
    store_be16(&bytes[6], static_cast<std::uint16_t>(bytes.size()));
    const std::uint16_t sum = word_sum(bytes);
    store_be16(&bytes[2], sum == 0xffff ? sum : static_cast<std::uint16_t>(~sum));
    return bytes;
}

Bytes Message::packet_to(const IpAddress& neighbour) const {
    constexpr std::uint8_t network_control = 48 << 2;
    const bool is_ipv6 = key.family() == Family::ipv6;
    const bool alerts = follows_data();
    const auto next_header = static_cast<std::uint8_t>(alerts ? +IPPROTO_HOPOPTS : +IPPROTO_RSVP);
    Bytes bytes = is_ipv6 ? Bytes{0x60 | network_control >> 4, 0, 0, 0, 0, 0, next_header, ttl}
                          : Bytes{static_cast<std::uint8_t>(alerts ? 0x46 : 0x45),
                                  network_control,
                                  0,
                                  0,
                                  0,
                                  0,
                                  0,
                                  0,
                                  ttl,
                                  IPPROTO_RSVP,
                                  0,
                                  0};
    // RFC 2711, and RFC 2113
    const Bytes alert = is_ipv6 ? Bytes{IPPROTO_RSVP, 0, 5, 2, 0, 1, 1, 0} : Bytes{0x94, 4, 0, 0};
    for (const Bytes& part : {(alerts ? key.source : hop.address).network_order(),
                              (alerts ? key.destination : neighbour).network_order(),
                              alerts ? alert : Bytes(), encode()}) {
        bytes.insert(bytes.end(), part.begin(), part.end());
    }
    const IpHeader ip(key.family(), bytes.data());
    ip.set_total_length(bytes.size());
    ip.compute_checksum();
    return bytes;
}

}  // namespace hoplax::streams
