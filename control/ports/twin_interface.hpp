#pragma once

#include <map>

#include "control/config/config.hpp"
#include "control/kernel/links.hpp"
#include "control/kernel/twin.hpp"
#include "control/ports/rule_ledger.hpp"
#include "dataplane/runtime/dataplane.hpp"

namespace hoplax {

/// An interface with its Linux twin: gives both their settings.
class TwinInterface {
public:
    TwinInterface(Netlink& netlink, Dataplane& dataplane, InterfaceIndex index, std::string name,
                  const std::string& owner);

    /// Takes up the addresses, rules, policing and stripping.
    void configure(const InterfaceConfig& config);

    /// With their counts since the router started, or since they were added.
    std::vector<CountedRule> rules() const { return ledger_.read(interface_.ingress_policy.get()); }
    const RuleLedger& ledger() const { return ledger_; }

    /// Follows what stands on the twin, among all of Linux's `links`. It forwards for macvlans
    /// while they are up, and leaves the frames of Linux's own VLANs and bridges to Linux.
    void follow_upper_links(const std::vector<kernel::Link>& links);
    const std::vector<MacAddress>& virtual_macs() const { return virtual_macs_; }
    /// Their names, by their index.
    const std::map<int, std::string>& macvlans() const { return macvlans_; }
    /// Such as "bridge br0". Empty unless the twin is a port of something that takes its frames.
    const std::string& master() const { return master_; }

    /// The twin as it is now, once it has been made again if it was gone, and has its name back if
    /// it was renamed. None if it cannot be made.
    std::optional<kernel::Link> follow();
    /// What `follow` could not mend. Empty if all is well.
    const std::string& trouble() const { return trouble_; }
    /// Whether `follow` is to be called though no link has changed.
    bool is_due_for_a_try() const {
        return next_try_ && std::chrono::steady_clock::now() >= *next_try_;
    }

    const std::string& name() const { return twin_.name(); }
    Interface& state() const { return interface_; }
    const kernel::Twin& twin() const { return twin_; }

private:
    void follow_macvlans(const std::vector<kernel::Link>& links);
    void follow_vlans(const std::vector<kernel::Link>& links);
    void follow_master(const std::vector<kernel::Link>& links);
    void enable_ipv6() const;
    void set_addresses(std::vector<Prefix> addresses);
    std::string remake();

    Netlink& netlink_;
    Dataplane& dataplane_;
    Interface& interface_;
    kernel::Twin twin_;
    RuleLedger ledger_;
    std::vector<Prefix> addresses_;
    std::vector<MacAddress> virtual_macs_;
    std::map<int, std::string> macvlans_;
    std::string master_;
    std::string trouble_;
    std::optional<std::chrono::steady_clock::time_point> next_try_;
};

}  // namespace hoplax
