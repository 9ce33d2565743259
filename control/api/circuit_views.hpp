#pragma once

#include <nlohmann/json_fwd.hpp>

#include <optional>
#include <string>

namespace hoplax {

class Daemon;
class Router;

namespace views {

/// One page of the circuits, from a place in their list. It has `next` unless it is the last. A
/// `name` keeps the circuits that have it, or those of that port or VLAN.
nlohmann::ordered_json circuits(Daemon& daemon, std::size_t from,
                                const std::optional<std::string>& name);

/// Up to `count` circuits that fared worst `since` the reading of that number.
nlohmann::ordered_json worst_circuits(Router& router, std::uint64_t since, std::size_t count);

}  // namespace views
}  // namespace hoplax
