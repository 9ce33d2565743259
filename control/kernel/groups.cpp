#include "control/kernel/groups.hpp"

#include <boost/algorithm/hex.hpp>
#include <linux/sockios.h>
#include <net/if.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

#include <fstream>
#include <sstream>

#include "os/descriptor.hpp"

namespace hoplax::kernel {

std::vector<MacAddress> groups_of(const std::vector<int>& links) {
    std::vector<MacAddress> groups;
    std::ifstream file("/proc/thread-self/net/dev_mcast");
    for (std::string line; std::getline(file, line);) {
        int index = 0;
        std::string skipped;
        std::uint64_t digits = 0;
        std::istringstream(line) >> index >> skipped >> skipped >> skipped >> std::hex >> digits;
        if (const MacAddress group(__builtin_bswap64(digits) >> 16);
            std::ranges::count(links, index) != 0 && std::ranges::count(groups, group) == 0) {
            groups.push_back(group);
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

bool set_group(const std::string& interface, MacAddress group, bool wanted) {
    const Descriptor any_socket(socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0));
    ifreq request{};
    interface.copy(request.ifr_name, IFNAMSIZ - 1);
    group.store(reinterpret_cast<std::uint8_t*>(request.ifr_hwaddr.sa_data));
    return ioctl(any_socket.get(), wanted ? SIOCADDMULTI : SIOCDELMULTI, &request) == 0;
}

}  // namespace hoplax::kernel
