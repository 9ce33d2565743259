#include "control/kernel/nftables.hpp"

#include <arpa/inet.h>
#include <linux/netfilter.h>
#include <linux/netfilter/nf_tables.h>
#include <linux/netfilter/nfnetlink.h>

#include "control/kernel/attributes.hpp"
#include "os/error.hpp"

namespace hoplax::kernel {
namespace {

NetlinkRequest nftables_request(int type, int flags) {
    return {NFNL_SUBSYS_NFTABLES << 8 | type, flags, nfgenmsg{}};
}

/// As `nft` writes it. Empty for a table that never sees a forwarded packet of the family.
std::string table_name(const nlmsghdr& message, std::size_t attribute, Family family) {
    const std::string name = Attributes::after<nfgenmsg>(message).text(attribute);
    switch (header_of<nfgenmsg>(message).nfgen_family) {
        case NFPROTO_IPV4:
            return family == Family::ipv4 ? "ip " + name : "";
        case NFPROTO_IPV6:
            return family == Family::ipv6 ? "ip6 " + name : "";
        case NFPROTO_INET:
            return "inet " + name;
        case NFPROTO_NETDEV:
            return "netdev " + name;
        default:
            return {};
    }
}

std::optional<std::string> parse_active_table(const nlmsghdr& message, Family family) {
    const std::uint32_t flags = ntohl(Attributes::after<nfgenmsg>(message).u32(NFTA_TABLE_FLAGS));
    std::string name = table_name(message, NFTA_TABLE_NAME, family);
    return name.empty() || (flags & NFT_TABLE_F_DORMANT) != 0 ? std::nullopt
                                                              : std::optional(std::move(name));
}

bool is_on_forwarding_path(const nlmsghdr& message, const std::vector<std::string>& links) {
    const auto hook = Attributes::after<nfgenmsg>(message).nested(NFTA_CHAIN_HOOK);
    const std::uint32_t place = ntohl(hook.u32(NFTA_HOOK_HOOKNUM));
    if (header_of<nfgenmsg>(message).nfgen_family != NFPROTO_NETDEV && place != NF_INET_INGRESS) {
        return hook.has(NFTA_HOOK_HOOKNUM) && place != NF_INET_LOCAL_IN &&
               place != NF_INET_LOCAL_OUT;
    }
    bool has_link = std::ranges::count(links, hook.text(NFTA_HOOK_DEV)) != 0;
    Attributes::for_each(hook.bytes(NFTA_HOOK_DEVS), [&](const nlattr& device) {
        const std::string_view name = mnl_attr_get_str(&device);
        const bool is_prefix = mnl_attr_get_type(&device) != NFTA_DEVICE_NAME;
        has_link |= std::ranges::any_of(links, [&](const std::string& link) {
            return is_prefix ? link.starts_with(name) : link == name;
        });
    });
    return has_link;
}

}  // namespace

void Nftables::connect() {
    if (netlink_) {
        return;
    }
    try {
        netlink_.emplace(NETLINK_NETFILTER);
    } catch (const std::system_error&) {
        return;  // this kernel has no netfilter
    }
    if (netlink_->ask(nftables_request(NFT_MSG_GETGEN, 0)) != 0) {
        netlink_.reset();  // or Linux would look for the module at each question
    }
}

const std::vector<std::string>& Nftables::acting_chains(const std::vector<std::string>& links) {
    if (links_ != links) {
        links_ = links;
        generation_.reset();
    }
    // Tables and chains are two dumps, which must be of one generation.
    for (int tries = 0; netlink_ && tries < 3; ++tries) {
        std::optional<std::uint32_t> generation;
        netlink_->ask(nftables_request(NFT_MSG_GETGEN, 0), [&](const nlmsghdr& message) {
            generation = Attributes::after<nfgenmsg>(message).u32(NFTA_GEN_ID);
        });
        if (generation == generation_) {
            break;
        }
        chains_ = read_chains();
        generation_ = generation;
    }
    return chains_;
}

std::vector<std::string> Nftables::read_chains() {
    const std::vector<std::string> tables = netlink_->list(
        nftables_request(NFT_MSG_GETTABLE, NLM_F_DUMP), "nftables' tables",
        [this](const nlmsghdr& message) { return parse_active_table(message, family_); });
    const auto parse = [&](const nlmsghdr& message) -> std::optional<std::string> {
        const auto chain = Attributes::after<nfgenmsg>(message);
        const std::string table = table_name(message, NFTA_CHAIN_TABLE, family_);
        const bool has_rules = chain.u32(NFTA_CHAIN_USE) != 0;
        const bool drops = ntohl(chain.u32(NFTA_CHAIN_POLICY)) == NF_DROP;
        if (!is_on_forwarding_path(message, links_) || (!has_rules && !drops) ||
            std::ranges::count(tables, table) == 0) {
            return std::nullopt;
        }
        return fmt::format("the {} of the firewall's chain {} of table {}",
                           has_rules ? "rules" : "drop policy", chain.text(NFTA_CHAIN_NAME), table);
    };
    return netlink_->list(nftables_request(NFT_MSG_GETCHAIN, NLM_F_DUMP), "nftables' chains",
                          parse);
}

}  // namespace hoplax::kernel
