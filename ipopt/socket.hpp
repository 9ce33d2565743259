#pragma once

#include <sys/socket.h>

#include <array>
#include <optional>
#include <system_error>

#include "ipopt/hop_by_hop.hpp"

namespace hoplax {

/// The control message that puts the option on one datagram of a UDP socket. Sending it takes
/// CAP_NET_RAW; without that, `sendmsg` fails with EINVAL, or in IPv6 with EPERM.
class OptionMessage {
public:
    /// Makes `message` carry `option`: in IPv4, or else as an IPv6 option of the given type. This
    /// object must outlive the call to `sendmsg`.
    void attach(msghdr& message, const Option& option, std::optional<std::uint8_t> ipv6_type = {});

private:
    alignas(cmsghdr) std::array<std::uint8_t, CMSG_SPACE(hop_by_hop::lone_size)> bytes_{};
};

/// The room that a datagram's options can take in the control buffer of `recvmsg`.
inline constexpr std::size_t received_options_space = CMSG_SPACE(2048);

/// Asks Linux to hand over each datagram's options, in both families. Takes no privilege.
[[nodiscard]] std::error_code receive_options(int socket);

/// The option on a datagram that `recvmsg` returned after `receive_options`. `only` is for IPv4.
std::optional<Option> received_option(const msghdr& message, std::optional<Timing> only = {},
                                      std::uint8_t ipv6_type = hop_by_hop::default_type);

}  // namespace hoplax
