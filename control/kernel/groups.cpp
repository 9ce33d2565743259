#include "control/kernel/groups.hpp"

#include <boost/algorithm/hex.hpp>
#include <linux/if_packet.h>
#include <sys/socket.h>

#include <fstream>
#include <sstream>

namespace hoplax::kernel {

GroupsByLink groups_by_link(const std::vector<int>& links) {
    GroupsByLink groups;
    for (const int link : links) {
        groups[link];
    }
    std::ifstream file("/proc/thread-self/net/dev_mcast");
    // A line starts with the index, and ends with the address.
    for (std::string line; std::getline(file, line);) {
        if (const auto its = groups.find(std::atoi(line.c_str())); its != groups.end()) {
            const std::uint64_t digits = std::strtoull(&line[line.rfind(' ') + 1], nullptr, 16);
            its->second.emplace_back(__builtin_bswap64(digits) >> 16);
        }
    }
    return groups;
}

std::set<IpAddress> joined_groups() {
    std::set<IpAddress> groups;
    std::ifstream ipv4("/proc/thread-self/net/igmp");
    for (std::string line; std::getline(ipv4, line);) {
        if (std::uint32_t bits = 0;
            line.starts_with('\t') && std::istringstream(line) >> std::hex >> bits) {
            groups.emplace(Ipv4Address::from_network(bits));
        }
    }
    std::ifstream ipv6("/proc/thread-self/net/igmp6");
    for (std::string line; std::getline(ipv6, line);) {
        std::string digits;
        std::istringstream(line) >> digits >> digits >> digits;
        if (Ipv6Address group; digits.size() == 2 * group.bytes.size()) {
            boost::algorithm::unhex(digits, group.bytes.begin());
            groups.emplace(group);
        }
    }
    return groups;
}

std::vector<MacAddress> Memberships::set(const std::vector<MacAddress>& macs) {
    if (!socket_ && !macs.empty()) {
        socket_ = Descriptor(socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0));  // it gets no frames
    }
    const std::set<MacAddress> wanted(macs.begin(), macs.end());
    std::erase_if(held_, [&](MacAddress mac) {
        return !wanted.contains(mac) && change(PACKET_DROP_MEMBERSHIP, mac);
    });
    std::vector<MacAddress> refused;
    for (const MacAddress mac : macs) {
        if (held_.contains(mac) || change(PACKET_ADD_MEMBERSHIP, mac)) {
            held_.insert(mac);
        } else {
            refused.push_back(mac);
        }
    }
    return refused;
}

bool Memberships::change(int option, MacAddress mac) const {
    packet_mreq request{.mr_ifindex = link_, .mr_alen = MacAddress::size};
    request.mr_type = mac.is_group() ? PACKET_MR_MULTICAST : PACKET_MR_UNICAST;
    request.mr_type = mac == any_station ? PACKET_MR_PROMISC : request.mr_type;
    mac.store(request.mr_address);
    return setsockopt(socket_.get(), SOL_PACKET, option, &request, sizeof request) == 0;
}

}  // namespace hoplax::kernel
