// The functions of hoplax.h that send and receive.

#include <unistd.h>

#include "ipopt/failure.hpp"
#include "ipopt/hoplax.h"
#include "ipopt/socket.hpp"

namespace {

using namespace hoplax;

WallTime wall_time(std::int64_t nanoseconds) {
    return WallTime(std::chrono::nanoseconds(nanoseconds));
}

/// Linux says only EINVAL when the privilege is missing.
bool lacks_privilege() {
    const int raw = socket(AF_INET, SOCK_RAW | SOCK_CLOEXEC, IPPROTO_RAW);
    return raw < 0 ? errno == EPERM : close(raw) != 0;
}

/// None if a field is out of range.
std::optional<Option> option_from(const hoplax_timed_option& given) {
    const unsigned most_flags = given.timing == HOPLAX_BUDGET ? 0x3f : 0x1f;
    if (given.hops < Hops::least || given.hops > Hops::most || given.flags > most_flags) {
        return std::nullopt;
    }
    Option option{static_cast<std::uint8_t>(given.flags), Hops(given.hops)};
    if (given.timing == HOPLAX_BUDGET) {
        const auto time =
            std::chrono::floor<std::chrono::microseconds>(std::chrono::nanoseconds(given.time_ns));
        option.budget = saturated_budget(time);
        return option.budget == time ? std::optional(option) : std::nullopt;
    }
    constexpr std::int64_t reach = std::chrono::nanoseconds(std::chrono::hours(9)).count();
    const std::int64_t now = hoplax_now_ns();
    if (given.timing != HOPLAX_DEADLINE || given.time_ns < now - reach ||
        given.time_ns > now + reach) {
        return std::nullopt;
    }
    option.deadline = ShortNtp::at(wall_time(given.time_ns));
    return option;
}

template <class Address>
ssize_t send_with(int socket, iovec part, const Address* to, const hoplax_timed_option& option,
                  std::optional<std::uint8_t> ipv6_type = {}) {
    msghdr message{const_cast<Address*>(to), to != nullptr ? socklen_t{sizeof *to} : 0, &part, 1};
    if (option.timing == HOPLAX_NO_OPTION) {
        return sendmsg(socket, &message, 0);
    }
    const std::optional<Option> valid = option_from(option);
    if (!valid) {
        return failure(EINVAL);
    }
    OptionMessage control;
    control.attach(message, *valid, ipv6_type);
    const ssize_t sent = sendmsg(socket, &message, 0);
    return sent < 0 && errno == EINVAL ? failure(lacks_privilege() ? EPERM : EINVAL) : sent;
}

/// With no `to`, it is the connection that tells.
bool leaves_as_ipv4(int socket, const sockaddr_in6* to) {
    sockaddr_in6 far{};
    socklen_t size = sizeof far;
    if (to == nullptr && getpeername(socket, reinterpret_cast<sockaddr*>(&far), &size) != 0) {
        return false;
    }
    far = to != nullptr ? *to : far;
    return far.sin6_family == AF_INET || IN6_IS_ADDR_V4MAPPED(&far.sin6_addr);
}

template <class Address>
ssize_t receive(int socket, iovec part, Address* from, std::optional<Timing> only,
                hoplax_timed_option& option, std::uint8_t ipv6_type = hop_by_hop::default_type) {
    // With room for whatever else the caller has asked the socket for.
    alignas(cmsghdr) std::array<char, received_options_space + 512> control;
    msghdr message{from,
                   from != nullptr ? socklen_t{sizeof *from} : 0,
                   &part,
                   1,
                   control.data(),
                   control.size(),
                   0};
    const ssize_t got = recvmsg(socket, &message, 0);
    option = {};
    if (const auto found = got < 0 ? std::nullopt : received_option(message, only, ipv6_type)) {
        const std::chrono::nanoseconds time =
            found->budget ? *found->budget : found->deadline.widen(wall_now()).time_since_epoch();
        option = {found->budget ? HOPLAX_BUDGET : HOPLAX_DEADLINE, time.count(),
                  found->hops.count(), found->flags};
    }
    return got;
}

}  // namespace

int64_t hoplax_now_ns() {
    return wall_now().time_since_epoch().count();
}

ssize_t hoplax_sendto_timed(int socket, const void* data, size_t size, const sockaddr_in* to,
                            const hoplax_timed_option* option) {
    return send_with(socket, {const_cast<void*>(data), size}, to, *option);
}

ssize_t hoplax_sendto6(int socket, const void* data, size_t size, const sockaddr_in6* to,
                       const hoplax_timed_option* option, int type) {
    if (!hop_by_hop::may_be_type(type)) {
        return failure(EINVAL);
    }
    return send_with(socket, {const_cast<void*>(data), size}, to, *option,
                     leaves_as_ipv4(socket, to) ? std::nullopt : std::optional<std::uint8_t>(type));
}

ssize_t hoplax_sendto(int socket, const void* data, size_t size, const sockaddr_in* to,
                      const hoplax_option* option) {
    const hoplax_timed_option timed{HOPLAX_DEADLINE, option->deadline_ns, option->hops,
                                    option->flags};
    return hoplax_sendto_timed(socket, data, size, to, &timed);
}

int hoplax_receive_options(int socket) {
    return receive_options(socket) ? -1 : 0;
}

ssize_t hoplax_recvfrom_timed(int socket, void* data, size_t size, sockaddr_in* from,
                              hoplax_timed_option* option) {
    return receive(socket, {data, size}, from, std::nullopt, *option);
}

ssize_t hoplax_recvfrom(int socket, void* data, size_t size, sockaddr_in* from,
                        hoplax_option* option, int* has_option) {
    hoplax_timed_option timed{};
    const ssize_t got = receive(socket, {data, size}, from, Timing::deadline, timed);
    *has_option = timed.timing == HOPLAX_DEADLINE ? 1 : 0;
    if (*has_option != 0) {
        *option = {timed.time_ns, timed.hops, timed.flags};
    }
    return got;
}

ssize_t hoplax_recvfrom6(int socket, void* data, size_t size, sockaddr_in6* from,
                         hoplax_timed_option* option, int type) {
    if (!hop_by_hop::may_be_type(type)) {
        return failure(EINVAL);
    }
    return receive(socket, {data, size}, from, std::nullopt, *option,
                   static_cast<std::uint8_t>(type));
}
