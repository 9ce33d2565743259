#pragma once

#include <map>

#include "control/kernel/links.hpp"
#include "control/kernel/routes.hpp"
#include "dataplane/indices.hpp"

namespace hoplax {

/// The Linux interfaces by which the workers can send: the twins, and the macvlans on them.
class TwinLinks {
public:
    /// `twins` holds the Linux index of each interface's twin.
    explicit TwinLinks(std::vector<int> twins) : twins_(std::move(twins)) { replace({}); }

    void replace(const std::vector<kernel::Link>& links);
    std::optional<InterfaceIndex> interface_with(int link) const;

    /// Why only Linux can follow a route. Empty if the workers can.
    std::string_view obstacle_in(const kernel::Route& route) const;

private:
    std::vector<int> twins_;
    std::map<int, InterfaceIndex> interfaces_;
};

}  // namespace hoplax
