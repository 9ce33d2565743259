#include "os/udp.hpp"

#include <netdb.h>

#include <charconv>
#include <cstring>

namespace hoplax {

Endpoint Endpoint::parse(std::string_view text) {
    const auto colon = text.rfind(':');
    const std::string_view digits = colon == std::string_view::npos ? "" : text.substr(colon + 1);
    std::uint16_t port = 0;
    const auto [end, error] = std::from_chars(digits.begin(), digits.end(), port);
    if (error != std::errc() || end != digits.end() || port == 0 || colon == 0) {
        throw InputError("\"{}\" is not HOST:PORT, with a port from 1 to 65535", text);
    }
    return {resolve_host(std::string(text.substr(0, colon))), port};
}

Endpoint Endpoint::of(const sockaddr_in& address) {
    return {Ipv4Address::from_network(address.sin_addr.s_addr), ntohs(address.sin_port)};
}

sockaddr_in Endpoint::socket_address() const {
    return {AF_INET, htons(port), {address.network_order()}, {}};
}

std::string Endpoint::text() const {
    return fmt::format("{}:{}", address.text(), port);
}

Ipv4Address resolve_host(const std::string& host) {
    if (const auto address = Ipv4Address::parse(host)) {
        return *address;
    }
    if (host.find(':') != std::string::npos) {
        throw InputError("{} is not IPv4, and only IPv4 has the option", host);
    }
    // The resolver would take a slip such as "10.0.1" for an address.
    if (host.find_first_not_of("0123456789.") == std::string::npos) {
        throw InputError("\"{}\" is not an IPv4 address", host);
    }
    addrinfo wanted{};
    wanted.ai_family = AF_INET;
    addrinfo* found = nullptr;
    if (const int error = getaddrinfo(host.c_str(), nullptr, &wanted, &found)) {
        throw InputError("cannot find the host \"{}\": {}", host, gai_strerror(error));
    }
    sockaddr_in address{};
    std::memcpy(&address, found->ai_addr, sizeof address);
    freeaddrinfo(found);
    return Endpoint::of(address).address;
}

Descriptor udp_socket() {
    return Descriptor(check(socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0), "make a UDP socket"));
}

Endpoint local_endpoint(int socket) {
    sockaddr_in address{};
    socklen_t size = sizeof address;
    check(getsockname(socket, reinterpret_cast<sockaddr*>(&address), &size),
          "read a socket's address");
    return Endpoint::of(address);
}

void widen_receive_buffer(int socket) {
    const int room = 32 << 20;
    if (setsockopt(socket, SOL_SOCKET, SO_RCVBUFFORCE, &room, sizeof room) != 0) {
        set_option(socket, SOL_SOCKET, SO_RCVBUF, room);
    }
}

int bind_to(int socket, Endpoint local) {
    const sockaddr_in address = local.socket_address();
    return bind(socket, reinterpret_cast<const sockaddr*>(&address), sizeof address);
}

int connect_to(int socket, Endpoint remote) {
    const sockaddr_in address = remote.socket_address();
    return connect(socket, reinterpret_cast<const sockaddr*>(&address), sizeof address);
}

ssize_t send_to(int socket, std::span<const std::uint8_t> bytes, Endpoint remote) {
    const sockaddr_in address = remote.socket_address();
    return sendto(socket, bytes.data(), bytes.size(), MSG_DONTWAIT,
                  reinterpret_cast<const sockaddr*>(&address), sizeof address);
}

}  // namespace hoplax
