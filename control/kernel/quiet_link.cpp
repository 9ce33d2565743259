#include "control/kernel/quiet_link.hpp"

#include "control/kernel/link_details.hpp"
#include "control/kernel/static_ipv6_addresses.hpp"
#include "control/kernel/sysctl.hpp"
#include "control/kernel/xdp_channels.hpp"
#include "os/log.hpp"

namespace hoplax::kernel {
namespace {

struct QuietSetting {
    std::string path_for(const Link& link) const {
        return fmt::format("{}/conf/{}/{}", family, link.name, name);
    }

    const char* family;
    const char* name;
    int value;
};

constexpr QuietSetting answers_no_arp{"ipv4", "arp_ignore", 8};
/// An interface with no address fails every reverse-path check, so Linux drops what it sees.
constexpr auto quiet_settings = std::to_array<QuietSetting>({answers_no_arp,
                                                             {"ipv4", "rp_filter", 1},
                                                             {"ipv4", "forwarding", 0},
                                                             {"ipv6", "disable_ipv6", 1}});

constexpr std::array offload_keys{std::pair(Offload::gro, "gro"), std::pair(Offload::lro, "lro"),
                                  std::pair(Offload::rx_vlan, "rxvlan")};

bool is_quiet(const Link& link) {
    return read_sysctl(answers_no_arp.path_for(link)) == answers_no_arp.value;
}

Journal::Entries link_settings(const Link& link) {
    return {{"mtu", link.mtu},
            {"mac", link.mac.bits()},
            {"up", link.enabled},
            {"allmulti", link.all_multicast},
            {"promisc", link.promiscuous}};
}

/// Of the value that a setting had while the port ran.
std::string in_use_key(const std::string& key) {
    return "ran." + key;
}

/// What is to be put back of a journal that was `left`. A setting that is no longer as the port had
/// it was changed by someone else, and is to stay so.
Journal::Entries with_later_changes(Journal::Entries left, const Link& link) {
    for (const auto& [key, now] : link_settings(link)) {
        if (const auto in_use = left.extract(in_use_key(key)); in_use && in_use.mapped() != now) {
            left[key] = now;
        }
    }
    return left;
}

std::uint8_t xdp_attachment(Netlink& netlink, const Link& link) {
    return link_detail(netlink, link.index, [](const Attributes& all) {
        return all.nested(IFLA_XDP).number<std::uint8_t>(IFLA_XDP_ATTACHED);
    });
}

/// DPDK attaches its program in a way that outlasts the process.
void remove_own_xdp_program(Netlink& netlink, const Link& link, const Journal& journal) {
    const int attached = journal.find("xdp") ? xdp_attachment(netlink, link) : 0;
    if (attached != XDP_ATTACHED_NONE) {
        const int none = -1;
        const int mode = attached == XDP_ATTACHED_SKB ? XDP_FLAGS_SKB_MODE : XDP_FLAGS_DRV_MODE;
        NestedAttributes()
            .with(IFLA_XDP_FD, &none, sizeof none)
            .with(IFLA_XDP_FLAGS, &mode, sizeof mode)
            .send(netlink, RTM_SETLINK, link.index, IFLA_XDP);
    }
}

void put_back_link_settings(Netlink& netlink, const Link& link, const Journal& journal) {
    const auto put_back = [&]<class Value>(const char* key, Value now, auto set) {
        if (const auto was = journal.find(key); was && Value(*was) != now) {
            set(netlink, link.index, Value(*was));
        }
    };
    put_back("mtu", link.mtu, set_mtu);
    put_back("allmulti", link.all_multicast, set_all_multicast);
    put_back("promisc", link.promiscuous, set_promiscuous);
    put_back("up", link.enabled, set_enabled);
    put_back("mac", link.mac, set_mac);
}

/// IPv6 comes back only with the link's own MAC, and LRO only after `forwarding`, which ends it.
void put_all_back(Netlink& netlink, const Link& link, const Journal& journal) {
    remove_own_xdp_program(netlink, link, journal);
    put_back_channels(netlink, link, journal);
    put_back_link_settings(netlink, link, journal);
    for (const QuietSetting& setting : quiet_settings) {
        if (const auto was = journal.find(setting.name)) {
            write_sysctl(setting.path_for(link), static_cast<int>(*was));
        }
    }
    for (const auto& [offload, key] : offload_keys) {
        if (journal.find(key)) {
            set_offload(link.name, offload, true);
        }
    }
    StaticIpv6Addresses::put_back(netlink, link.index, journal);
}

/// One with an address is in use, and is not to be switched off. Yet it cannot work as it is.
void warn_if_left_quiet(Netlink& netlink, const Link& link) {
    const Journal journal(netlink, link.index);
    std::string earlier;
    for (const QuietSetting& setting : quiet_settings) {
        if (const auto was = journal.find(setting.name)) {
            earlier += fmt::format(" net/{}={}", setting.path_for(link), *was);
        }
    }
    if (!earlier.empty() && is_quiet(link)) {
        log::warning(
            "{} answers no ARP, as a process that was killed left it so; it has an address now, "
            "and is not touched. For its earlier settings, run `sysctl -w{}`",
            link.name, earlier);
    }
}

}  // namespace

QuietLink::QuietLink(Link link, Netlink& netlink)
    : netlink_(netlink), found_(std::move(link)), journal_(netlink, found_.index) {
    // Someone has set it up anew since the journal was left, and that is how it is to stay.
    if (!is_quiet(found_)) {
        journal_.clear(netlink);
    }
    remove_own_xdp_program(netlink, found_, journal_);
    journal_.replace(netlink, with_later_changes(journal_.entries(), found_));
    // A port with no `mtu` takes the interface's. The MAC stays, since the neighbours know it.
    if (const auto mtu = journal_.find("mtu");
        mtu && set_mtu(netlink, found_.index, static_cast<std::uint32_t>(*mtu)) == 0) {
        found_.mtu = static_cast<std::uint32_t>(*mtu);
    }
}

QuietLink::QuietLink(Netlink& netlink, Link link) : QuietLink(std::move(link), netlink) {
    Journal::Entries before = StaticIpv6Addresses::of(netlink, found_.index);
    for (const QuietSetting& setting : quiet_settings) {
        if (const auto was = read_sysctl(setting.path_for(found_)); was && *was != setting.value) {
            before[setting.name] = *was;
        }
    }
    note(before);
    for (const QuietSetting& setting : quiet_settings) {
        if (before.contains(setting.name)) {
            require_sysctl(setting.path_for(found_), setting.value);
        }
    }
}

void QuietLink::give_back_abandoned(Netlink& netlink) {
    for (const int index : Journal::links(netlink)) {
        const auto link = find_link(netlink, index);
        if (!link || !link->is_ethernet) {
            continue;
        }
        if (!addresses_of(netlink, index).empty()) {
            warn_if_left_quiet(netlink, *link);
        } else if (!QuietLink(*link, netlink).journal_.entries().empty()) {
            log::info("{} is as it was before a process that was killed took it", link->name);
        }
    }
}

std::uint32_t QuietLink::own_mtu(Netlink& netlink, const Link& link) {
    const Journal::Entries earlier = with_later_changes(Journal::peek(netlink, link.index), link);
    const auto mtu = earlier.find("mtu");
    return mtu != earlier.end() && is_quiet(link) ? static_cast<std::uint32_t>(mtu->second)
                                                  : link.mtu;
}

void QuietLink::note_settings_in_use() {
    const std::optional<Link> now = link();
    if (!now) {
        return;
    }
    Journal::Entries next = journal_.entries();
    for (const auto& [key, value] : link_settings(*now)) {
        if (next.contains(key)) {
            next[in_use_key(key)] = value;
        }
    }
    journal_.note(netlink_, next);  // which is quicker, where keys are only added
    journal_.replace(netlink_, next);
}

void QuietLink::note_link_settings() {
    note({{"mtu", found_.mtu},
          {"mac", found_.mac.bits()},
          {"up", found_.enabled},
          {"allmulti", found_.all_multicast}});
}

void QuietLink::note_xdp_program() {
    if (xdp_attachment(netlink_, found_) == XDP_ATTACHED_NONE) {
        note({{"xdp", 0}});
    }
}

void QuietLink::turn_off(Offload offload) {
    const auto* known =
        std::ranges::find(offload_keys, offload, [](auto one) { return one.first; });
    if (known != offload_keys.end() && offload_is_on(found_.name, offload)) {
        note({{known->second, 1}});
        set_offload(found_.name, offload, false);
    }
}

void QuietLink::give_back(Netlink& netlink) noexcept {
    held_.clear();
    try {
        // By its index, since it may have been renamed, and another may have taken the name.
        if (const auto now =
                journal_.entries().empty() ? std::nullopt : find_link(netlink, found_.index)) {
            put_all_back(netlink, *now, journal_);
            journal_.clear(netlink);
        }
    } catch (const std::exception& error) {
        log::warning("{} may not be as it was found: {}", found_.name, error.what());
    }
}

}  // namespace hoplax::kernel
