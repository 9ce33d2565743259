#pragma once

#include <netinet/in.h>

#include <span>
#include <string>

#include "os/address.hpp"
#include "os/descriptor.hpp"
#include "os/error.hpp"

namespace hoplax {

/// What system calls take and give for an Endpoint.
struct SocketAddress {
    sockaddr* get() { return reinterpret_cast<sockaddr*>(&storage); }

    /// Has room for either family.
    sockaddr_in6 storage{};
    socklen_t size = sizeof storage;
};

struct Endpoint {
    /// Reads "HOST:PORT" or "[IPV6]:PORT", and looks the host up. Throws InputError.
    static Endpoint parse(std::string_view text);
    /// An IPv4 address that came to an IPv6 socket is IPv4 again.
    static Endpoint of(const SocketAddress& address);

    Family family() const { return address.family(); }
    bool lacks_zone() const {
        return address.is_ipv6() && address.ipv6().is_link_local() && zone == 0;
    }
    SocketAddress socket_address() const;
    std::string text() const;

    IpAddress address;
    std::uint16_t port = 0;
    /// The interface of a link-local address, or zero.
    std::uint32_t zone = 0;

    friend auto operator<=>(const Endpoint&, const Endpoint&) = default;
};

/// An address or a name. Of a name, IPv4 is preferred, unless it is in brackets. Throws InputError.
IpAddress resolve_host(const std::string& host);

/// Throws InputError if there is none of that name.
std::uint32_t index_of_interface(const std::string& name);

Descriptor udp_socket(Family family = Family::ipv4);

/// One of `type` that is bound to `local`. IPv6's unspecified address takes IPv4 as well, and that
/// alone where IPv6 cannot be had. Throws "cannot listen on ...".
Descriptor bound_socket(int type, Endpoint local);

/// On the interface of its zone, if it has one. With `sources`, for what those send alone.
void join_group(int socket, const Endpoint& group, std::span<const IpAddress> sources = {});
void leave_group(int socket, const Endpoint& group);

/// One that has joined the group and hears nothing else. Others on this host may do the same.
Descriptor group_socket(const Endpoint& group, std::span<const IpAddress> sources = {});

/// Has a UDP socket forget its peer, and any source address that Linux chose. It keeps its port,
/// and if it was tied to an interface, it is tied to this one.
void untie(int socket, std::uint32_t interface);

Family family_of(int socket);

/// Of what it sends, to hosts and to groups.
void set_ttl(int socket, int ttl);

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
