#pragma once

#include <nlohmann/json_fwd.hpp>

#include <optional>

#include "os/address.hpp"

namespace hoplax {

class HopCache;
struct FoundPath;
class Router;

/// The router's state as JSON lists. docs/control-socket.md describes their keys.
namespace views {

using Json = nlohmann::ordered_json;

Json ports(Router& router);
Json queues(Router& router);
Json drops(Router& router);
Json rules(Router& router);
Json neighbours(Router& router);
Json clocks(Router& router);
Json multicast(Router& router);
Json hops(const HopCache& cache);
/// `fallback` is the count where none was found.
Json path(const FoundPath& found, int fallback);

/// One page of the routes, so that a full table does not hold up the control thread. It has
/// `next` unless it is the last.
Json routes(Router& router, std::optional<Prefix> after);

}  // namespace views
}  // namespace hoplax
