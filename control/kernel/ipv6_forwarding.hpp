#pragma once

#include <string>
#include <vector>

#include "control/kernel/journal.hpp"

namespace hoplax::kernel {

/// Whether Linux forwards the IPv6 that comes in by this interface.
bool forwards_ipv6(const std::string& link);

/// Has Linux forward IPv6, which it does for all interfaces or none. In the end it puts back what
/// it has changed, or what an earlier process changed and left.
class Ipv6Forwarding {
public:
    /// The `twins` are a router's. Any other interface that takes router advertisements goes on
    /// doing so. Throws if Linux refuses.
    Ipv6Forwarding(Netlink& netlink, const std::vector<std::string>& twins);
    Ipv6Forwarding(const Ipv6Forwarding&) = delete;
    Ipv6Forwarding& operator=(const Ipv6Forwarding&) = delete;
    ~Ipv6Forwarding();

    /// For a router that does not want what an earlier one left.
    static void put_back_abandoned(Netlink& netlink) { const Ipv6Forwarding left(netlink); }

    /// Leaves all as it is in the end, for the next process to put back.
    void keep() { is_kept_ = true; }

private:
    /// Only takes over the journal.
    explicit Ipv6Forwarding(Netlink& netlink);
    void put_back();

    Netlink& netlink_;
    Journal journal_;
    bool is_kept_ = false;
};

}  // namespace hoplax::kernel
