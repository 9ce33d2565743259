#include "dataplane/device/driver_sockets.hpp"

#include <linux/if_packet.h>
#include <linux/if_xdp.h>
#include <sys/socket.h>

#include <algorithm>
#include <filesystem>

namespace hoplax {
namespace {

template <class Value>
Value socket_option(int fd, int level, int name) {
    Value value{};
    socklen_t size = sizeof value;
    getsockopt(fd, level, name, &value, &size);
    return value;
}

int domain_of(int fd) {
    return socket_option<int>(fd, SOL_SOCKET, SO_DOMAIN);
}

std::vector<int> frame_sockets() {
    std::vector<int> found;
    for (const auto& entry : std::filesystem::directory_iterator("/proc/self/fd")) {
        const int fd = std::stoi(entry.path().filename());
        if (domain_of(fd) == AF_PACKET || domain_of(fd) == AF_XDP) {
            found.push_back(fd);
        }
    }
    std::ranges::sort(found);
    return found;
}

}  // namespace

DriverSockets::DriverSockets() : others_(frame_sockets()) {}

void DriverSockets::find() {
    std::ranges::set_difference(frame_sockets(), others_, std::back_inserter(own_));
    for (const int fd : own_) {
        // With room for a whole transmit ring, the af_packet driver never waits for the socket.
        const int room = 32 << 20;
        setsockopt(fd, SOL_SOCKET, SO_SNDBUFFORCE, &room, sizeof room);
    }
}

std::optional<int> DriverSockets::of_queue(std::size_t queue) const {
    return queue < own_.size() ? std::optional(own_[queue]) : std::nullopt;
}

std::uint64_t DriverSockets::overruns() {
    std::uint64_t xdp_overruns = 0;
    for (const int fd : own_) {
        if (domain_of(fd) == AF_PACKET) {  // each reading starts this count anew
            packet_overruns_ +=
                socket_option<tpacket_stats>(fd, SOL_PACKET, PACKET_STATISTICS).tp_drops;
        } else {
            xdp_overruns += socket_option<xdp_statistics>(fd, SOL_XDP, XDP_STATISTICS).rx_ring_full;
        }
    }
    return packet_overruns_ + xdp_overruns;
}

}  // namespace hoplax
