#include "control/kernel/forwarding_rules.hpp"

#include <linux/fib_rules.h>
#include <linux/rtnetlink.h>
#include <netinet/in.h>
// After glibc's, whose types it then uses.
#include <linux/xfrm.h>

#include <fstream>

#include "control/kernel/attributes.hpp"
#include "control/kernel/legacy_iptables.hpp"
#include "control/kernel/sysctl.hpp"
#include "os/error.hpp"

namespace hoplax::kernel {
namespace {

struct RoutingRule {
    std::uint32_t priority;
    /// Zero unless it sends every packet to a table, and does nothing else.
    std::uint32_t table;
};

/// None for a rule that only the router's own packets can match.
std::optional<RoutingRule> parse_routing_rule(const nlmsghdr& message) {
    const auto& header = header_of<fib_rule_hdr>(message);
    const auto attributes = Attributes::after<fib_rule_hdr>(message);
    const bool is_inverted = (header.flags & FIB_RULE_INVERT) != 0;
    if (!is_inverted && (attributes.text(FRA_IIFNAME) == "lo" || attributes.has(FRA_OIFNAME))) {
        return std::nullopt;
    }
    const bool is_plain =
        header.action == FR_ACT_TO_TBL && !is_inverted && header.tos == 0 &&
        attributes.has_only({FRA_TABLE, FRA_PRIORITY, FRA_PROTOCOL, FRA_SUPPRESS_PREFIXLEN}) &&
        (!attributes.has(FRA_SUPPRESS_PREFIXLEN) || attributes.u32(FRA_SUPPRESS_PREFIXLEN) == ~0U);
    return RoutingRule{attributes.u32(FRA_PRIORITY), is_plain ? attributes.u32(FRA_TABLE) : 0};
}

std::vector<RoutingRule> list_routing_rules(Netlink& netlink, Family family) {
    return netlink.list({RTM_GETRULE, NLM_F_DUMP, fib_rule_hdr{.family = domain_of(family)}},
                        "routing rules", parse_routing_rule);
}

}  // namespace

bool consults_default_table(Netlink& netlink, Family family) {
    return std::ranges::count(list_routing_rules(netlink, family), RT_TABLE_DEFAULT,
                              &RoutingRule::table) != 0;
}

/// Three lines of headings come first. A service's line is not indented, and has brackets round an
/// IPv6 address. One that goes by a firewall mark does not show its family.
bool lists_ipvs_service(std::istream& list, Family family) {
    std::string line;
    for (int number = 0; std::getline(list, line); ++number) {
        if (number >= 3 && !line.starts_with(' ') &&
            (line.starts_with("FWM") ||
             (line.find('[') != std::string::npos) == (family == Family::ipv6))) {
            return true;
        }
    }
    return false;
}

void ForwardingRules::connect() {
    nftables_.connect();
    try {
        if (!ipsec_) {
            ipsec_.emplace(NETLINK_XFRM);
        }
    } catch (const std::system_error&) {
        ipsec_.reset();
    }
}

std::vector<std::string> ForwardingRules::find(const std::vector<std::string>& links) {
    // A module may yet be loaded. Asking for one that is not there runs modprobe, so it is rare.
    if (calls_++ % 8 == 0) {
        connect();
    }
    std::vector<std::string> found = nftables_.acting_chains(links);
    std::ranges::move(acting_legacy_chains(family_), std::back_inserter(found));
    std::ranges::move(routing_rules(), std::back_inserter(found));
    if (has_ipsec_policies()) {
        found.emplace_back("IPsec policies (`ip xfrm policy`)");
    }
    if (blocks_by_default()) {
        found.emplace_back("IPsec's default policy (`ip xfrm policy getdefault`)");
    }
    if (std::ifstream services("/proc/net/ip_vs"); lists_ipvs_service(services, family_)) {
        found.emplace_back("IPVS services (`ipvsadm`)");
    }
    const auto forwards =
        family_ == Family::ipv4 ? ipv4_forwarding_.of(links) : std::vector<bool>();
    for (std::size_t i = 0; i < forwards.size(); ++i) {
        if (!forwards[i]) {
            found.push_back(fmt::format("the setting net.ipv4.conf.{}.forwarding = 0", links[i]));
        }
    }
    return found;
}

std::vector<std::string> ForwardingRules::routing_rules() {
    const std::vector<RoutingRule> rules = list_routing_rules(routing_, family_);
    constexpr std::array<std::uint32_t, 3> usual{RT_TABLE_LOCAL, RT_TABLE_MAIN, RT_TABLE_DEFAULT};
    const std::string_view command = family_ == Family::ipv4 ? "ip rule" : "ip -6 rule";
    std::vector<std::string> found;
    std::size_t matched = 0;
    for (const RoutingRule& rule : rules) {
        if (matched < usual.size() && rule.table == usual.at(matched)) {
            ++matched;
        } else {
            found.push_back(fmt::format("policy routing rule {} (`{}`)", rule.priority, command));
        }
    }
    // A kernel without policy routing refuses to list rules.
    if (found.empty() && matched < 2 &&
        routing_.ask({RTM_GETRULE, NLM_F_DUMP, fib_rule_hdr{.family = domain_of(family_)}}) == 0) {
        found.push_back(fmt::format("policy routing that skips the main table (`{}`)", command));
    }
    return found;
}

bool ForwardingRules::has_ipsec_policies() {
    xfrmu_spdinfo counts{};
    const auto take = [&](const nlmsghdr& message) {
        const auto bytes = Attributes::after<std::uint32_t>(message).bytes(XFRMA_SPD_INFO);
        std::memcpy(&counts, bytes.data(), std::min(bytes.size(), sizeof counts));
    };
    return ipsec_ && ipsec_->ask({XFRM_MSG_GETSPDINFO, 0, std::uint32_t{0}}, take) == 0 &&
           counts.outcnt + counts.fwdcnt != 0;
}

bool ForwardingRules::blocks_by_default() {
    xfrm_userpolicy_default policy{};
    const auto take = [&](const nlmsghdr& message) {
        policy = header_of<xfrm_userpolicy_default>(message);
    };
    // Linux has had this since 5.16.
    return ipsec_ && ipsec_->ask({XFRM_MSG_GETDEFAULT, 0, policy}, take) == 0 &&
           (policy.fwd == XFRM_USERPOLICY_BLOCK || policy.out == XFRM_USERPOLICY_BLOCK);
}

}  // namespace hoplax::kernel
