#include "control/mirror/link_states.hpp"

#include <tuple>
#include <utility>

namespace hoplax {

Dependencies LinkStates::on_link(int link, Dependency::Kind kind) {
    const auto number = static_cast<std::uint32_t>(link);
    return {{kind, Family::ipv4, number}, {kind, Family::ipv6, number}};
}

LinkStates::Change LinkStates::update(const kernel::Link& link, bool is_deleted) {
    const auto state_of = [](const kernel::Link& one) {
        return std::tuple(one.enabled, one.carrier, one.is_running, one.carrier_changes, one.mtu);
    };
    const kernel::Link former = std::exchange(links_[link.index], link);
    if (is_deleted) {
        links_.erase(link.index);
        addresses_.erase(addresses_.lower_bound({link.index, Prefix::all_of(Family::ipv4)}),
                         addresses_.lower_bound({link.index + 1, Prefix::all_of(Family::ipv4)}));
    }
    // Paths die a moment after the carrier goes, with a notification that may look like the last.
    const bool is_steady =
        !is_deleted && link.carrier && link.is_running && state_of(former) == state_of(link);
    return is_steady ? Change::none : Change::may_have_fallen;
}

/// A link's first address revives its paths, and its last takes its routes with it.
Dependencies LinkStates::update(const kernel::Address& address, bool is_deleted) {
    using enum Dependency::Kind;
    const Family family = address.prefix.family();
    const auto index = static_cast<std::uint32_t>(address.link);
    if (!is_deleted) {
        addresses_.emplace(address.link, address.prefix);
        return {{dead_link, family, index}};
    }
    addresses_.erase({address.link, address.prefix});
    Dependencies dependencies;
    if (family == Family::ipv4) {
        dependencies.push_back({preferred_source, family, address.prefix.address.ipv4().bits()});
    }
    const auto other = addresses_.lower_bound({address.link, Prefix::all_of(family)});
    if (other == addresses_.end() || other->first != address.link ||
        other->second.family() != family) {
        dependencies.push_back({link, family, index});
    }
    return dependencies;
}

void LinkStates::read(Netlink& netlink) {
    links_.clear();
    for (kernel::Link& link : kernel::settled_links(netlink)) {
        links_.emplace(link.index, std::move(link));
    }
    addresses_.clear();
    for (const Family family : families) {
        for (const kernel::Address& address : kernel::list_addresses(netlink, family)) {
            addresses_.emplace(address.link, address.prefix);
        }
    }
}

std::vector<kernel::Address> LinkStates::addresses(Family family) const {
    std::vector<kernel::Address> all;
    for (const auto& [link, prefix] : addresses_) {
        if (prefix.family() == family) {
            all.push_back({link, prefix});
        }
    }
    return all;
}

}  // namespace hoplax
