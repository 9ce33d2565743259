#include "os/tcp.hpp"

#include <netinet/tcp.h>
#include <poll.h>

namespace hoplax {

namespace {

Descriptor with_patience(Descriptor made, std::chrono::seconds patience) {
    const timeval time{patience.count(), 0};
    set_option(made.get(), SOL_SOCKET, SO_RCVTIMEO, time);
    set_option(made.get(), SOL_SOCKET, SO_SNDTIMEO, time);
    set_option(made.get(), SOL_SOCKET, SO_KEEPALIVE, 1);
    set_option(made.get(), IPPROTO_TCP, TCP_KEEPIDLE, 5);
    set_option(made.get(), IPPROTO_TCP, TCP_KEEPINTVL, 1);
    set_option(made.get(), IPPROTO_TCP, TCP_KEEPCNT, 15);
    return made;
}

}  // namespace

Descriptor tcp_socket(Family family, std::chrono::seconds patience) {
    return with_patience(Descriptor(check(socket(domain_of(family), SOCK_STREAM | SOCK_CLOEXEC, 0),
                                          "make a TCP socket")),
                         patience);
}

Descriptor tcp_listener(Endpoint local, std::chrono::seconds patience) {
    Descriptor made = with_patience(bound_socket(SOCK_STREAM, local), patience);
    check(listen(made.get(), SOMAXCONN), "listen on TCP {}", local.text());
    return made;
}

Descriptor accept_from(int listener) {
    return Descriptor(accept4(listener, nullptr, nullptr, SOCK_CLOEXEC));
}

Endpoint remote_endpoint(int socket) {
    SocketAddress address;
    check(getpeername(socket, address.get(), &address.size), "read a connection's far address");
    return Endpoint::of(address);
}

bool is_readable(int socket) {
    pollfd watched{socket, POLLIN, 0};
    return poll(&watched, 1, 0) > 0;
}

void write_all(int socket, std::span<const std::uint8_t> bytes) {
    while (!bytes.empty()) {
        const ssize_t done = send(socket, bytes.data(), bytes.size(), MSG_NOSIGNAL);
        bytes = bytes.subspan(static_cast<std::size_t>(check(done, "write to the connection")));
    }
}

void read_all(int socket, std::span<std::uint8_t> bytes) {
    if (!bytes.empty() &&
        recv(socket, bytes.data(), bytes.size(), MSG_WAITALL) != std::ssize(bytes)) {
        throw Failure("the connection ended or stalled");
    }
}

}  // namespace hoplax
