#include "ipopt/socket.hpp"

#include <netinet/in.h>

#include <cerrno>

namespace hoplax {

void OptionMessage::attach(msghdr& message, const Option& option) {
    message.msg_control = bytes_.data();
    message.msg_controllen = bytes_.size();
    cmsghdr* header = CMSG_FIRSTHDR(&message);
    header->cmsg_level = IPPROTO_IP;
    header->cmsg_type = IP_RETOPTS;
    header->cmsg_len = CMSG_LEN(Option::size);
    option.encode(std::span<std::uint8_t, Option::size>(CMSG_DATA(header), Option::size));
}

std::error_code receive_options(int socket) {
    const int on = 1;
    if (setsockopt(socket, IPPROTO_IP, IP_RECVOPTS, &on, sizeof on) != 0) {
        return {errno, std::generic_category()};
    }
    return {};
}

std::optional<Option> received_option(const msghdr& message, std::optional<Timing> only) {
    msghdr walked = message;  // CMSG_NXTHDR takes no const
    for (cmsghdr* at = CMSG_FIRSTHDR(&walked); at != nullptr; at = CMSG_NXTHDR(&walked, at)) {
        if (at->cmsg_level == IPPROTO_IP && at->cmsg_type == IP_RECVOPTS) {
            return find_option({CMSG_DATA(at), at->cmsg_len - CMSG_LEN(0)}, only);
        }
    }
    return std::nullopt;
}

}  // namespace hoplax
