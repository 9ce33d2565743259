#pragma once

#include <boost/algorithm/hex.hpp>
#include <linux/rtnetlink.h>

#include "control/kernel/attributes.hpp"
#include "control/kernel/journal.hpp"
#include "control/kernel/links.hpp"

namespace hoplax::kernel {

/// The addresses that someone gave an interface, and that `disable_ipv6` deletes, as entries of its
/// journal. A key ends in the address. Its value packs the metric, the flags and the prefix length.
class StaticIpv6Addresses {
public:
    static Journal::Entries of(Netlink& netlink, int link) {
        const auto all =
            netlink.list({RTM_GETADDR, NLM_F_DUMP, ifaddrmsg{.ifa_family = AF_INET6}}, "addresses",
                         [link](const nlmsghdr& one) { return entry_for(one, link); });
        return {all.begin(), all.end()};
    }

    static void put_back(Netlink& netlink, int link, const Journal& journal) {
        for (const auto& [key, value] : journal.entries()) {
            Ipv6Address address;
            if (key.starts_with(key_start) &&
                key.size() == key_start.size() + 2 * address.bytes.size()) {
                boost::algorithm::unhex(key.substr(key_start.size()), address.bytes.begin());
                add(netlink, link, address, value);
            }
        }
    }

private:
    using Entry = std::pair<std::string, std::int64_t>;

    static constexpr std::string_view key_start = "inet6.";
    static constexpr int flags_shift = 8;
    static constexpr int metric_shift = 24;
    static constexpr std::uint32_t kept_flags = IFA_F_NODAD | IFA_F_HOMEADDRESS | IFA_F_DEPRECATED |
                                                IFA_F_MANAGETEMPADDR | IFA_F_NOPREFIXROUTE |
                                                IFA_F_MCAUTOJOIN;

    static std::optional<Entry> entry_for(const nlmsghdr& message, int link) {
        const auto address = parse_address(message);
        if (!address || address->link != link || !address->prefix.address.is_ipv6()) {
            return std::nullopt;
        }
        const auto attributes = Attributes::after<ifaddrmsg>(message);
        const std::uint32_t flags = attributes.u32(IFA_FLAGS);
        // Linux makes its own link-local one again. Before 5.18 only the flag tells of that.
        if ((flags & IFA_F_PERMANENT) == 0 || (flags & IFA_F_STABLE_PRIVACY) != 0 ||
            attributes.number<std::uint8_t>(IFA_PROTO) == IFAPROT_KERNEL_LL) {
            return std::nullopt;
        }
        std::string key(key_start);
        const Ipv6Address own = address->prefix.address.ipv6();
        boost::algorithm::hex_lower(own.bytes, std::back_inserter(key));
        return Entry(key, std::int64_t{attributes.u32(IFA_RT_PRIORITY)} << metric_shift |
                              (flags & kept_flags) << flags_shift | address->prefix.length);
    }

    static void add(Netlink& netlink, int link, const Ipv6Address& address, std::int64_t value) {
        constexpr std::uint32_t forever = ~0U;
        const std::uint32_t flags = static_cast<std::uint32_t>(value >> flags_shift) & kept_flags;
        const ifaddrmsg header{.ifa_family = AF_INET6,
                               .ifa_prefixlen = static_cast<std::uint8_t>(value),
                               .ifa_index = static_cast<unsigned>(link)};
        // Linux ignores this one flag, and sets it from the lifetime.
        const ifa_cacheinfo lifetimes{.ifa_prefered = (flags & IFA_F_DEPRECATED) != 0 ? 0 : forever,
                                      .ifa_valid = forever};
        netlink.ask(NetlinkRequest(RTM_NEWADDR, NLM_F_CREATE | NLM_F_EXCL, header)
                        .with(IFA_LOCAL, IpAddress(address))
                        .with(IFA_FLAGS, flags)
                        .with(IFA_CACHEINFO, lifetimes)
                        .with(IFA_RT_PRIORITY, static_cast<std::uint32_t>(value >> metric_shift)));
    }
};

}  // namespace hoplax::kernel
