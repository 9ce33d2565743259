#pragma once

#include "tools/scenario/scenario.hpp"

/// Changes to a scenario that a command line asks for. They are made before it is read, so they
/// get the same checks as the file.
namespace hoplax {

/// `given.key` is a dotted path, such as `link_defaults.rate` or `flow.voice.count`. A key of
/// links or flows on its own, such as `rate` or `source.interval`, changes all of them.
void apply_setting(Node& file, const Node& given);

/// The same, but a run that is cut short keeps the share of its warm-up.
void vary(Node& file, const Node& setting);

/// Makes every flow replay the trace, at its own sizes and with no token bucket.
void replay_everywhere(Node& file, const std::string& trace, const Node& keys);

}  // namespace hoplax
