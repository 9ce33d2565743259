#include "tools/lab/tcp_load.hpp"

#include <netinet/tcp.h>
#include <poll.h>

#include "os/tcp.hpp"
#include "text/table.hpp"

namespace hoplax {

using namespace std::chrono_literals;

TcpLoad::TcpLoad(const Scenario& scenario, const LabNetwork& network) : scenario_(scenario) {
    for (std::size_t i = 0; i < scenario.transfers.size(); ++i) {
        const auto& [path, count, congestion] = scenario.transfers[i];
        const Descriptor listener = network.hosts().at(path.back()).inside([to = path.back()] {
            return tcp_listener({LabNetwork::host_address(to), 0}, 30s);
        });
        for (std::size_t made = 0; made < count; ++made) {
            Descriptor sender = network.hosts().at(path.front()).inside([] {
                return tcp_socket(Family::ipv4, 30s);
            });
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
            connections_.push_back({i, std::move(sender), accept_from(listener.get())});
        }
    }
}

Notes TcpLoad::run(const std::stop_token& stop) {
    std::vector<pollfd> watched;
    for (const Connection& connection : connections_) {
        watched.push_back({connection.sender.get(), POLLOUT, 0});
        watched.push_back({connection.receiver.get(), POLLIN, 0});
    }
    std::vector<double> bytes(scenario_.transfers.size());
    std::vector<char> buffer(1 << 18);
    const auto measured_from = std::chrono::steady_clock::now() + scenario_.warmup;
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
                bytes[connections_[i / 2].transfer] +=
                    counts && got > 0 ? static_cast<double>(got) : 0;
            }
        }
    }
    connections_.clear();
    const double seconds = in_seconds(std::chrono::steady_clock::now() - measured_from);
    Notes notes;
    for (std::size_t i = 0; i < bytes.size(); ++i) {
        const std::vector<std::size_t>& path = scenario_.transfers[i].path;
        notes.push_back(fmt::format("TCP from {} to {} carried {} of payload",
                                    scenario_.nodes[path.front()], scenario_.nodes[path.back()],
                                    bit_rate(8 * bytes[i] / seconds)));
    }
    return notes;
}

}  // namespace hoplax
