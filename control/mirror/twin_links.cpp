#include "control/mirror/twin_links.hpp"

namespace hoplax {

void TwinLinks::replace(const std::vector<kernel::Link>& links) {
    interfaces_.clear();
    for (std::size_t i = 0; i < twins_.size(); ++i) {
        interfaces_[twins_[i]] = static_cast<InterfaceIndex>(i);
        for (const kernel::Link& link : links) {
            if (link.is_macvlan_on(twins_[i])) {
                interfaces_[link.index] = static_cast<InterfaceIndex>(i);
            }
        }
    }
}

std::optional<InterfaceIndex> TwinLinks::interface_with(int link) const {
    const auto found = interfaces_.find(link);
    return found == interfaces_.end() ? std::nullopt : std::optional(found->second);
}

std::string_view TwinLinks::obstacle_in(const kernel::Route& route) const {
    using Type = kernel::Route::Type;
    if (route.tos != 0) {
        return "it depends on the TOS";
    }
    if (route.sources != 0) {
        return "it depends on the source";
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
