#pragma once

#include <map>
#include <set>
#include <vector>

#include "os/address.hpp"
#include "os/descriptor.hpp"

/// The multicast that interfaces listen to, as `ip maddress` lists it.
namespace hoplax::kernel {

using GroupsByLink = std::map<int, std::vector<MacAddress>>;

/// The MACs of each, with those of the macvlans on it.
GroupsByLink groups_by_link(const std::vector<int>& links);
inline std::vector<MacAddress> groups_of(int link) {
    return groups_by_link({link}).at(link);
}

/// The IP groups that this machine has joined, on any interface.
std::set<IpAddress> joined_groups();

/// Has an interface take frames for groups and unicast addresses besides its own. A socket holds
/// them, so Linux takes them away however the process ends.
class Memberships {
public:
    explicit Memberships(int link) : link_(link) {}

    /// Returns those that it refuses. The first ones get a place first.
    std::vector<MacAddress> set(const std::vector<MacAddress>& macs);

private:
    bool change(int option, MacAddress mac) const;

    int link_;
    Descriptor socket_;
    std::set<MacAddress> held_;
};

}  // namespace hoplax::kernel
