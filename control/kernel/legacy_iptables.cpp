#include "control/kernel/legacy_iptables.hpp"

#include <net/if.h>
#include <netinet/in.h>
// Linux's headers give way to glibc's only if those come first.
#include <linux/netfilter_ipv4/ip_tables.h>
#include <linux/netfilter_ipv6/ip6_tables.h>

#include <cstring>
#include <fstream>

#include "os/error.hpp"
#include "os/udp.hpp"

namespace hoplax::kernel {
namespace {

static_assert(sizeof(ipt_getinfo) == sizeof(ip6t_getinfo) &&
              sizeof(ipt_get_entries) == sizeof(ip6t_get_entries));

/// One table as it was at one moment. The two families' requests differ only in their level.
class LegacyTable {
public:
    LegacyTable(const std::string& name, Family family) : is_ipv6_(family == Family::ipv6) {
        const Descriptor socket = udp_socket(family);
        const auto get = [&](int option, void* answer, socklen_t size) {
            return getsockopt(socket.get(), is_ipv6_ ? IPPROTO_IPV6 : IPPROTO_IP, option, answer,
                              &size);
        };
        name.copy(info_.name, sizeof info_.name - 1);
        int result = 0;
        do {  // it fails with EAGAIN if the table has changed in between
            check(get(IPT_SO_GET_INFO, &info_, sizeof info_), "read iptables-legacy");
            ipt_get_entries head{.size = info_.size};
            name.copy(head.name, sizeof head.name - 1);
            entries_.resize(sizeof head + info_.size);
            std::memcpy(entries_.data(), &head, sizeof head);
            result = get(IPT_SO_GET_ENTRIES, entries_.data(), entries_.size());
        } while (result != 0 && errno == EAGAIN);
        check(result, "read iptables-legacy");
    }

    bool has_chain(int hook) const { return (info_.valid_hooks >> hook & 1) != 0; }

    /// A chain's last entry is its policy.
    bool has_rules(int hook) const { return info_.hook_entry[hook] != info_.underflow[hook]; }

    bool accepts(int hook) const {
        const char* last = &entries_[sizeof(ipt_get_entries) + info_.underflow[hook]];
        last += is_ipv6_ ? reinterpret_cast<const ip6t_entry*>(last)->target_offset
                         : reinterpret_cast<const ipt_entry*>(last)->target_offset;
        return reinterpret_cast<const xt_standard_target*>(last)->verdict == -NF_ACCEPT - 1;
    }

private:
    bool is_ipv6_;
    ipt_getinfo info_{};
    std::vector<char> entries_;
};

}  // namespace

std::vector<std::string> acting_legacy_chains(Family family) {
    const std::string_view prefix = family == Family::ipv4 ? "ip" : "ip6";
    std::vector<std::string> found;
    std::ifstream names(fmt::format("/proc/net/{}_tables_names", prefix));
    for (std::string name; names >> name;) {
        const LegacyTable table(name, family);
        for (const auto& [hook, chain] : {std::pair{NF_INET_PRE_ROUTING, "PREROUTING"},
                                          {NF_INET_FORWARD, "FORWARD"},
                                          {NF_INET_POST_ROUTING, "POSTROUTING"}}) {
            if (table.has_chain(hook) && (table.has_rules(hook) || !table.accepts(hook))) {
                found.push_back(fmt::format(
                    "the {} of the firewall's chain {} of {}tables-legacy table {}",
                    table.has_rules(hook) ? "rules" : "drop policy", chain, prefix, name));
            }
        }
    }
    return found;
}

}  // namespace hoplax::kernel
