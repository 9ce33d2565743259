#pragma once

#include "text/keys.hpp"
#include "tools/scenario/scenario.hpp"

/// The keys of a scenario's tables.
namespace hoplax::scenario_keys {

inline const Node::Keys top{"title",
                            "about",
                            "duration",
                            "warmup",
                            "seed",
                            "load",
                            "topology",
                            "routing",
                            "rates",
                            "link",
                            "flow",
                            "link_defaults",
                            "flow_defaults",
                            "tcp",
                            "node",
                            "clock_offset_spread",
                            "clock_drift_spread"};

/// What a link has in common with a router's port, which the lab gives it.
const KeyTable<Scenario::Link>& port();

/// All of a link's, and of a flow's.
const Node::Keys& link();
const Node::Keys& flow();

inline const Node::Keys symmetric{"nodes",  "hops",     "load",   "deadline",
                                  "margin", "arrivals", "packets"};

}  // namespace hoplax::scenario_keys
