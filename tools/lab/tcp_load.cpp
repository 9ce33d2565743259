#include "tools/lab/tcp_load.hpp"

#include <netinet/tcp.h>
#include <poll.h>

#include "os/error.hpp"
#include "os/tcp.hpp"

namespace hoplax {

using namespace std::chrono_literals;

void TcpLoad::connect(const NetNamespace& from, const NetNamespace& to, const IpAddress& address,
                      const std::string& congestion) {
    const Descriptor listener = to.inside([&] { return tcp_listener({address, 0}, 30s); });
    Descriptor sender = from.inside([&] { return tcp_socket(address.family(), 30s); });
    if (!congestion.empty() && setsockopt(sender.get(), IPPROTO_TCP, TCP_CONGESTION,
                                          congestion.data(), congestion.size()) != 0) {
        throw InputError(
            "this Linux has no congestion control \"{}\"; the sysctl "
            "net.ipv4.tcp_available_congestion_control lists them",
            congestion);
    }
    set_option(sender.get(), SOL_SOCKET, SO_LINGER, linger{1, 0});
    check(connect_to(sender.get(), local_endpoint(listener.get())),
          "connect by TCP across the lab");
    connections_.push_back({std::move(sender), accept_from(listener.get())});
}

std::vector<double> TcpLoad::run(Duration warmup, const std::stop_token& stop) {
    std::vector<pollfd> watched;
    for (const Connection& connection : connections_) {
        watched.push_back({connection.sender.get(), POLLOUT, 0});
        watched.push_back({connection.receiver.get(), POLLIN, 0});
    }
    std::vector<double> carried(connections_.size());
    std::vector<char> buffer(1 << 18);
    const auto measured_from = std::chrono::steady_clock::now() + warmup;
    while (!watched.empty() && !stop.stop_requested()) {
        poll(watched.data(), watched.size(), 50);
        const bool counts = std::chrono::steady_clock::now() >= measured_from;
        for (std::size_t i = 0; i < watched.size(); ++i) {
            auto& [fd, events, happened] = watched[i];
            if ((happened & (POLLERR | POLLHUP)) != 0) {
                fd = -1;  // it has starved, and has given up
            } else if ((happened & POLLOUT) != 0) {
                send(fd, buffer.data(), buffer.size(), MSG_DONTWAIT | MSG_NOSIGNAL);
            } else if ((happened & POLLIN) != 0) {
                const ssize_t got = recv(fd, buffer.data(), buffer.size(), MSG_DONTWAIT);
                carried[i / 2] += counts && got > 0 ? static_cast<double>(got) : 0;
            }
        }
    }
    connections_.clear();
    const double seconds = in_seconds(std::chrono::steady_clock::now() - measured_from);
    for (double& amount : carried) {
        amount *= 8 / seconds;
    }
    return carried;
}

}  // namespace hoplax
