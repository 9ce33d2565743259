#pragma once

#include <map>
#include <set>

#include "control/kernel/links.hpp"
#include "control/kernel/routes.hpp"
#include "dataplane/indices.hpp"

namespace hoplax {

/// The Linux interfaces by which the workers can send: the twins, and the macvlans on them.
class TwinLinks {
public:
    /// `twins` holds the Linux index of each interface's twin.
    explicit TwinLinks(const std::vector<int>& twins);

    /// Takes all links by their indices. Returns the macvlans that have come, gone or changed.
    std::set<int> replace(const std::map<int, kernel::Link>& links);
    std::optional<InterfaceIndex> interface_with(int link) const;

    /// Why only Linux can follow a route. Empty if the workers can.
    std::string_view obstacle_in(const kernel::Route& route) const;

    /// The route's own, or its macvlan's. Zero if only its interface limits it.
    std::uint16_t mtu_of(const kernel::Route& route) const;

private:
    struct Macvlan {
        InterfaceIndex interface;
        /// Zero unless it is less than the twin's.
        std::uint16_t mtu;

        friend bool operator==(const Macvlan&, const Macvlan&) = default;
    };

    std::map<int, InterfaceIndex> twins_;
    std::map<int, Macvlan> macvlans_;
};

}  // namespace hoplax
