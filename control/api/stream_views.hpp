#pragma once

#include <nlohmann/json_fwd.hpp>

namespace hoplax {

class Daemon;

namespace views {

/// The answer to `show streams`: one page of them after the first `skipped`, and the ports' sums.
nlohmann::ordered_json streams(Daemon& daemon, std::size_t skipped);

}  // namespace views
}  // namespace hoplax
