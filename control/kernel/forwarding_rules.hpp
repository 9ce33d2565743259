#pragma once

#include "control/kernel/nftables.hpp"

namespace hoplax::kernel {

/// Finds all that Linux has been told about forwarded IPv4 packets, beyond its main and local
/// routing tables: a firewall, NAT, policy routing, IPsec, or not to forward.
class ForwardingRules {
public:
    explicit ForwardingRules(std::vector<std::string> twins);

    /// Each as a phrase.
    std::vector<std::string> find();

private:
    std::vector<std::string> routing_rules();
    bool has_ipsec_policies();

    std::vector<std::string> twins_;
    Nftables nftables_;
    Netlink routing_;
    /// None if this kernel has no IPsec.
    std::optional<Netlink> ipsec_;
};

}  // namespace hoplax::kernel
