#include "ipopt/socket.hpp"

#include <netinet/in.h>

#include <cerrno>

namespace hoplax {

void OptionMessage::attach(msghdr& message, const Option& option,
                           std::optional<std::uint8_t> ipv6_type) {
    const std::size_t size = ipv6_type ? hop_by_hop::lone_size : Option::size;
    message.msg_control = bytes_.data();
    message.msg_controllen = CMSG_SPACE(size);
    cmsghdr* header = CMSG_FIRSTHDR(&message);
    header->cmsg_level = ipv6_type ? IPPROTO_IPV6 : IPPROTO_IP;
    header->cmsg_type = ipv6_type ? IPV6_HOPOPTS : IP_RETOPTS;
    header->cmsg_len = CMSG_LEN(size);
    if (ipv6_type) {
        std::ranges::copy(hop_by_hop::encode(option, *ipv6_type), CMSG_DATA(header));
    } else {
        option.encode(std::span<std::uint8_t, Option::size>(CMSG_DATA(header), Option::size));
    }
}

std::error_code receive_options(int socket) {
    const int on = 1;
    if (setsockopt(socket, IPPROTO_IP, IP_RECVOPTS, &on, sizeof on) != 0) {
        return {errno, std::generic_category()};
    }
    setsockopt(socket, IPPROTO_IPV6, IPV6_RECVHOPOPTS, &on, sizeof on);  // if it is IPv6's
    return {};
}

std::optional<Option> received_option(const msghdr& message, std::optional<Timing> only,
                                      std::uint8_t ipv6_type) {
    msghdr walked = message;  // CMSG_NXTHDR takes no const
    for (cmsghdr* at = CMSG_FIRSTHDR(&walked); at != nullptr; at = CMSG_NXTHDR(&walked, at)) {
        if (at->cmsg_level == IPPROTO_IP && at->cmsg_type == IP_RECVOPTS) {
            return find_option({CMSG_DATA(at), at->cmsg_len - CMSG_LEN(0)}, only);
        }
        if (at->cmsg_level == IPPROTO_IPV6 && at->cmsg_type == IPV6_HOPOPTS) {
            return hop_by_hop::find({CMSG_DATA(at), at->cmsg_len - CMSG_LEN(0)}, ipv6_type);
        }
    }
    return std::nullopt;
}

}  // namespace hoplax
