#pragma once

#include <iosfwd>

#include "control/kernel/nftables.hpp"
#include "control/kernel/sysctl.hpp"

namespace hoplax::kernel {

/// Whether a rule sends packets to the table `default`, as one does at first for IPv4.
bool consults_default_table(Netlink& netlink, Family family);

/// Of the text of /proc/net/ip_vs. IPVS translates addresses with no chain of the firewall.
bool lists_ipvs_service(std::istream& list, Family family);

/// Finds all that Linux has been told about forwarded packets of one family, beyond its usual
/// routing tables: a firewall, NAT, policy routing, IPsec, IPVS, or not to forward.
class ForwardingRules {
public:
    explicit ForwardingRules(Family family) : family_(family), nftables_(family) {}

    /// Each as a phrase. What is bound to a device counts if that is one of the `links`.
    std::vector<std::string> find(const std::vector<std::string>& links);

private:
    void connect();
    std::vector<std::string> routing_rules();
    bool has_ipsec_policies();
    bool blocks_by_default();

    Family family_;
    unsigned calls_ = 0;
    Nftables nftables_;
    Netlink routing_;
    ForwardingWatch ipv4_forwarding_{forwards_ipv4};
    /// None while this kernel has no IPsec.
    std::optional<Netlink> ipsec_;
};

}  // namespace hoplax::kernel
