#pragma once

#include <sys/socket.h>

#include <array>
#include <optional>
#include <system_error>

#include "ipopt/option.hpp"

namespace hoplax {

/// The control message that puts the option on one datagram of an IPv4 UDP socket.
/// Sending it takes CAP_NET_RAW; without that, `sendmsg` fails with EINVAL.
class OptionMessage {
public:
    /// Makes `message` carry `option`. This object must outlive the call to `sendmsg`.
    void attach(msghdr& message, const Option& option);

private:
    alignas(cmsghdr) std::array<std::uint8_t, CMSG_SPACE(Option::size)> bytes_{};
};

/// The room that a datagram's IP options can take in the control buffer of `recvmsg`.
inline constexpr std::size_t received_options_space = CMSG_SPACE(40);

/// Asks Linux to hand over each datagram's IP options. Takes no privilege.
[[nodiscard]] std::error_code receive_options(int socket);

/// The option on a datagram that `recvmsg` returned after `receive_options`.
std::optional<Option> received_option(const msghdr& message, std::optional<Timing> only = {});

}  // namespace hoplax
