#pragma once

#include <netinet/in.h>

#include <span>
#include <string>

#include "os/address.hpp"
#include "os/descriptor.hpp"
#include "os/error.hpp"

namespace hoplax {

struct Endpoint {
    /// Reads "HOST:PORT", and looks the host up. Throws InputError.
    static Endpoint parse(std::string_view text);
    static Endpoint of(const sockaddr_in& address);

    sockaddr_in socket_address() const;
    std::string text() const;

    Ipv4Address address;
    std::uint16_t port = 0;

    friend auto operator<=>(const Endpoint&, const Endpoint&) = default;
};

/// An address, or a name that has an IPv4 one. Throws InputError.
Ipv4Address resolve_host(const std::string& host);

Descriptor udp_socket();
Endpoint local_endpoint(int socket);

/// To 32 MB, or as far as net.core.rmem_max lets a user.
void widen_receive_buffer(int socket);

/// These return what the system call does.
int bind_to(int socket, Endpoint local);
int connect_to(int socket, Endpoint remote);
ssize_t send_to(int socket, std::span<const std::uint8_t> bytes, Endpoint remote);

template <class Value>
void set_option(int socket, int level, int name, const Value& value) {
    check(setsockopt(socket, level, name, &value, sizeof value), "set socket option {}", name);
}

}  // namespace hoplax
