#pragma once

#include "control/config/keys.hpp"

/// The checks on several keys at once that configurations and scenarios share. Each fails at a key
/// of the `table` that the settings were read from, or at the table if it lacks that key.
namespace hoplax {

void check_queue(const Node& table, const sched::Settings& settings);

/// For what a real router is to run.
void refuse_simulator_only(const Node& table, const sched::Settings& settings);

/// `rate` is the link's, if that is known. Where `rate_is_auto`, the NIC tells it later.
void check_reservable(const Node& table, const std::optional<Portion>& reservable,
                      std::optional<Rate> rate, bool rate_is_auto);

/// Of a rule or a flow, which must state its deadline.
void check_option(const Node& table, const OptionSettings& option);

}  // namespace hoplax
