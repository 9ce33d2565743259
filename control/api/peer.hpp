#pragma once

#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <vector>

#include "os/udp.hpp"

namespace hoplax {

/// Who is at the other end of a connection, as Linux saw it when that was made.
struct Peer {
    static Peer this_process() { return {.user = geteuid()}; }

    static Peer of(int socket) {
        SocketAddress address;
        getpeername(socket, address.get(), &address.size);
        const int domain = address.get()->sa_family;
        return domain == AF_INET || domain == AF_INET6 ? at(Endpoint::of(address).address)
                                                       : on_this_machine(socket);
    }

    bool is_in(gid_t group) const { return std::ranges::count(groups, group) != 0; }

    /// None for one that came over the network.
    std::optional<uid_t> user;
    /// Its own, and its supplementary ones.
    std::vector<gid_t> groups;
    /// A server is shared fairly among parties, and then among the members of each: users and their
    /// processes, or networks and their hosts.
    std::uint64_t party = 0;
    std::uint64_t member = 0;

private:
    /// An IPv6 host has a whole /64 to pick from.
    static Peer at(const IpAddress& address) {
        Ipv6Address network = address.ipv6();
        std::fill(network.bytes.begin() + 8, network.bytes.end(), 0);
        return {.party = (address.is_ipv6() ? IpAddress(network) : address).hash(),
                .member = address.hash()};
    }

    static Peer on_this_machine(int socket) {
        ucred credentials{};
        socklen_t size = sizeof credentials;
        if (getsockopt(socket, SOL_SOCKET, SO_PEERCRED, &credentials, &size) != 0) {
            return {};
        }
        size = 0;
        getsockopt(socket, SOL_SOCKET, SO_PEERGROUPS, nullptr, &size);  // which gives their size
        std::vector<gid_t> groups(size / sizeof(gid_t));
        if (getsockopt(socket, SOL_SOCKET, SO_PEERGROUPS, groups.data(), &size) != 0) {
            groups.clear();
        }
        groups.push_back(credentials.gid);
        return {credentials.uid, std::move(groups), credentials.uid,
                static_cast<std::uint64_t>(credentials.pid)};
    }
};

}  // namespace hoplax
