#include "control/kernel/bypassed.hpp"

#include <arpa/inet.h>
#include <linux/fib_rules.h>
#include <linux/netfilter.h>
#include <linux/netfilter/nf_tables.h>
#include <linux/netfilter/nfnetlink.h>
#include <linux/rtnetlink.h>

#include <fstream>

#include "control/kernel/attributes.hpp"
#include "control/kernel/netlink.hpp"
#include "os/error.hpp"

namespace hoplax::kernel {
namespace {

bool has_policy_routing() {
    fib_rule_hdr wanted{};
    wanted.family = AF_INET;
    bool found = false;
    Netlink().ask({RTM_GETRULE, NLM_F_DUMP, wanted}, [&](const nlmsghdr& message) {
        const std::pair rule(Attributes::after<fib_rule_hdr>(message).u32(FRA_PRIORITY),
                             header_of<fib_rule_hdr>(message).table);
        found |= rule != decltype(rule)(0, RT_TABLE_LOCAL) &&
                 rule != decltype(rule)(32'766, RT_TABLE_MAIN) &&
                 rule != decltype(rule)(32'767, RT_TABLE_DEFAULT);
    });
    return found;
}

/// One that sees forwarded IPv4 packets, and does something to them.
std::string forwarding_chain() {
    std::string found;
    const auto look = [&](const nlmsghdr& message) {
        const auto chain = Attributes::after<nfgenmsg>(message);
        const int family = header_of<nfgenmsg>(message).nfgen_family;
        const std::uint32_t hook = ntohl(chain.nested(NFTA_CHAIN_HOOK).u32(NFTA_HOOK_HOOKNUM));
        const bool on_the_way =
            chain.has(NFTA_CHAIN_HOOK) && hook != NF_INET_LOCAL_IN && hook != NF_INET_LOCAL_OUT;
        const bool acts =
            chain.u32(NFTA_CHAIN_USE) != 0 || ntohl(chain.u32(NFTA_CHAIN_POLICY)) == NF_DROP;
        if ((family == NFPROTO_IPV4 || family == NFPROTO_INET) && on_the_way && acts &&
            (found.empty() || hook == NF_INET_FORWARD)) {
            found = fmt::format("chain {} of table {}", chain.text(NFTA_CHAIN_NAME),
                                chain.text(NFTA_CHAIN_TABLE));
        }
    };
    try {
        Netlink(NETLINK_NETFILTER)
            .ask({NFNL_SUBSYS_NFTABLES << 8 | NFT_MSG_GETCHAIN, NLM_F_DUMP, nfgenmsg{}}, look);
    } catch (const std::system_error&) {
        return {};  // this kernel has no netfilter
    }
    return found;
}

}  // namespace

std::vector<std::string> bypassed_rules() {
    std::vector<std::string> sentences;
    if (has_policy_routing()) {
        sentences.emplace_back(
            "Linux has policy routing rules (`ip rule`), which forwarded packets BYPASS: the "
            "fast path follows only the main and local tables");
    }
    std::string firewall = forwarding_chain();
    if (std::string table;
        firewall.empty() && std::ifstream("/proc/net/ip_tables_names") >> table) {
        firewall = "the iptables-legacy table " + table;
    }
    if (!firewall.empty()) {
        sentences.push_back(
            fmt::format("Linux has firewall rules for forwarded packets ({}), which those packets "
                        "BYPASS: the fast path neither filters nor translates",
                        firewall));
    }
    return sentences;
}

}  // namespace hoplax::kernel
