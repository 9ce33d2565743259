#pragma once

#include "dataplane/sched/settings.hpp"
#include "text/node.hpp"

/// The keys that say how a link queues and shapes. A router's ports and a scenario's links share
/// them.
namespace hoplax {

inline constexpr std::uint32_t max_limit = 1'000'000;

const Node::Keys& queue_keys();

/// Changes those of `settings` that `table` has a key for.
void read_queue_keys(const Node& table, sched::Settings& settings);

/// `settings` as lines of TOML, which `read_queue_keys` reads back.
std::vector<std::string> queue_key_lines(const sched::Settings& settings);

/// For what a real router is to run. `settings` were read from `table`.
void refuse_simulator_only(const Node& table, const sched::Settings& settings);

}  // namespace hoplax
