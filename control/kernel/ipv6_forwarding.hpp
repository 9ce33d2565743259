#pragma once

#include <string>
#include <vector>

#include "control/kernel/netlink.hpp"

namespace hoplax::kernel {

/// Whether Linux forwards the IPv6 that comes in by this interface.
bool forwards_ipv6(const std::string& link);

/// Has Linux forward IPv6, which it does for all interfaces or none, and puts back what it changed.
class Ipv6Forwarding {
public:
    /// The `twins` are a router's. Any other interface that takes router advertisements goes on
    /// doing so. Throws if Linux refuses.
    Ipv6Forwarding(Netlink& netlink, const std::vector<std::string>& twins);
    Ipv6Forwarding(const Ipv6Forwarding&) = delete;
    Ipv6Forwarding& operator=(const Ipv6Forwarding&) = delete;
    ~Ipv6Forwarding() { put_back(); }

    /// Leaves all as it is now, in the end.
    void keep() { former_.clear(); }

private:
    bool change(const std::string& name, int value);
    void put_back() const;

    std::vector<std::pair<std::string, int>> former_;
};

}  // namespace hoplax::kernel
