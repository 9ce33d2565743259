#include "control/mirror/twin_links.hpp"

#include <utility>

namespace hoplax {

TwinLinks::TwinLinks(const std::vector<int>& twins) {
    for (const int twin : twins) {
        twins_.emplace(twin, static_cast<InterfaceIndex>(twins_.size()));
    }
}

std::set<int> TwinLinks::replace(const std::map<int, kernel::Link>& links) {
    const std::map<int, Macvlan> former = std::exchange(macvlans_, {});
    std::set<int> changed;
    for (const auto& [index, macvlan] : former) {
        changed.insert(index);
    }
    for (const auto& [index, link] : links) {
        const auto twin = twins_.contains(link.parent) ? links.find(link.parent) : links.end();
        if (twin == links.end() || !link.is_macvlan_on(twin->first)) {
            continue;
        }
        const Macvlan macvlan{
            twins_.at(twin->first),
            static_cast<std::uint16_t>(link.mtu < twin->second.mtu ? link.mtu : 0)};
        macvlans_.emplace(index, macvlan);
        if (former.contains(index) && former.at(index) == macvlan) {
            changed.erase(index);
        } else {
            changed.insert(index);
        }
    }
    return changed;
}

std::optional<InterfaceIndex> TwinLinks::interface_with(int link) const {
    if (const auto twin = twins_.find(link); twin != twins_.end()) {
        return twin->second;
    }
    const auto macvlan = macvlans_.find(link);
    return macvlan == macvlans_.end() ? std::nullopt : std::optional(macvlan->second.interface);
}

std::uint16_t TwinLinks::mtu_of(const kernel::Route& route) const {
    std::uint16_t least = route.mtu;
    for (const kernel::Path& path : route.paths) {
        if (const auto macvlan = macvlans_.find(path.link); macvlan != macvlans_.end()) {
            least = kernel::least_mtu(least, macvlan->second.mtu);
        }
    }
    return least;
}

std::string_view TwinLinks::obstacle_in(const kernel::Route& route) const {
    using Type = kernel::Route::Type;
    if (route.tos != 0) {
        return "it depends on the TOS";
    }
    if (route.has_unknown_attribute) {
        return "it has an attribute that hoplax does not know";
    }
    if (route.time_left.count() < 0) {
        return "it has expired";
    }
    if (route.type != Type::unicast) {
        return route.type == Type::rejects ? "it rejects packets" : "";
    }
    for (const kernel::Path& path : route.paths) {
        if (path.dead) {
            continue;
        }
        if (path.encapsulates) {
            return "it encapsulates packets";
        }
        if (!interface_with(path.link)) {
            return "it leads to a device that is no port";
        }
        if (!path.has_gateway() && route.paths.size() > 1) {
            return "one of its several paths has no gateway";
        }
    }
    return route.paths.empty() || route.is_dead() ? "it has no path" : "";
}

}  // namespace hoplax
