#pragma once

#include "dataplane/wire/ip_header.hpp"

/// As much of RSVP (RFC 2205) as it takes to tell our messages from those of others.
namespace hoplax::rsvp {

inline constexpr std::size_t header_size = 8;
inline constexpr std::size_t object_header_size = 4;

/// A vendor's class that other routers pass on unread (RFC 3936), and the enterprise number that
/// RFC 5612 sets aside for examples.
inline constexpr std::uint8_t own_class = 252;
inline constexpr std::uint32_t own_enterprise = 32'473;

struct Object {
    std::uint8_t class_number = 0;
    std::uint8_t type = 0;
    std::span<const std::uint8_t> body;

    bool is_ours() const {
        return class_number == own_class && body.size() >= 4 &&
               load_be32(body.data()) == own_enterprise;
    }
};

/// Calls `visit` with each object. Returns whether they are few enough, and fill the message.
template <class Visit>
bool for_each_object(std::span<const std::uint8_t> message, Visit visit) {
    constexpr int most_objects = 32;
    if (message.size() < header_size) {
        return false;
    }
    auto rest = message.subspan(header_size);
    for (int count = 0; count < most_objects && rest.size() >= object_header_size; ++count) {
        const std::size_t size = load_be16(rest.data());
        if (size < object_header_size || size % 4 != 0 || size > rest.size()) {
            return false;
        }
        visit(Object{rest[2], rest[3], rest.first(size).subspan(object_header_size)});
        rest = rest.subspan(size);
    }
    return rest.empty();
}

inline bool is_ours(std::span<const std::uint8_t> message) {
    bool found = false;
    for_each_object(message, [&](const Object& object) { found |= object.is_ours(); });
    return found;
}

inline bool is_ours(IpHeader ip) {
    const Transport transport = ip.transport();
    return transport.protocol == IPPROTO_RSVP && is_ours(transport.segment);
}

}  // namespace hoplax::rsvp
