#include "control/mirror/multicast_mirror.hpp"

#include <utility>

#include "control/kernel/groups.hpp"

namespace hoplax {
namespace {

/// None if only Linux can follow it, as when it leads to PIM's register interface.
std::optional<MulticastRoute> between_ports(const kernel::MulticastRoute& route,
                                            const TwinLinks& links) {
    const auto in = links.interface_with(route.in);
    if (!in || route.group.is_link_scoped()) {
        return std::nullopt;
    }
    MulticastRoute ours{
        .group = route.group, .source = route.source, .in = *in, .is_in_linux = true};
    for (const auto [link, threshold] : route.branches) {
        const auto out = links.interface_with(link);
        if (!out) {
            return std::nullopt;
        }
        ours.branches.push_back({*out, std::max<std::uint8_t>(threshold, 1)});
    }
    return ours;
}

}  // namespace

void MulticastMirror::configure(std::vector<MulticastRoute> routes) {
    configured_ = std::move(routes);
    publish();
}

void MulticastMirror::replace_kernel_routes(const std::vector<kernel::MulticastRoute>& routes) {
    of_linux_.clear();
    for (const kernel::MulticastRoute& route : routes) {
        if (auto ours = between_ports(route, links_); ours && of_linux_.size() < most_of_linux) {
            of_linux_.push_back(std::move(*ours));
        }
    }
    publish();
}

void MulticastMirror::poll() {
    if (!published_.empty() && pacer_.is_due() && pacer_.timed(kernel::joined_groups) != joined_) {
        publish();
    }
}

bool MulticastMirror::is_configured(Family family) const {
    return std::ranges::any_of(
        configured_, [&](const MulticastRoute& route) { return route.group.family() == family; });
}

void MulticastMirror::publish() {
    std::set<std::pair<IpAddress, IpAddress>> taken;
    for (const MulticastRoute& route : configured_) {
        taken.emplace(route.group, route.source);
    }
    std::vector<MulticastRoute> all = configured_;
    std::ranges::copy_if(of_linux_, std::back_inserter(all), [&](const MulticastRoute& route) {
        return !taken.contains({route.group, route.source});
    });
    joined_ = kernel::joined_groups();
    for (MulticastRoute& route : all) {
        route.has_member = joined_.contains(route.group);
    }
    if (std::exchange(published_, all) != all) {
        tables_.multicast.replace(all.empty() ? nullptr : std::make_unique<MulticastTable>(all),
                                  tables_.rcu);
    }
}

}  // namespace hoplax
