#pragma once

#include "text/node.hpp"

/// The keys of a scenario's tables.
namespace hoplax::scenario_keys {

inline const Node::Keys top{"duration",
                            "warmup",
                            "seed",
                            "load",
                            "link",
                            "flow",
                            "link_defaults",
                            "flow_defaults",
                            "tcp",
                            "node",
                            "clock_offset_spread",
                            "clock_drift_spread"};

/// Besides those of queue_keys.hpp.
inline const Node::Keys link{"from", "to", "delay", "timing", "reservable"};

inline const Node::Keys flow{
    "name",           "from",        "to",     "path",         "count",     "hops",
    "deadline",       "ip_size",     "source", "token_bucket", "option",    "discard_expired",
    "minimum_laxity", "discardable", "layers", "trim",         "dscp",      "timing",
    "ipv6",           "codec",       "calls",  "reserve",      "least_rate"};

inline const Node::Keys symmetric{"nodes",  "hops",     "load",   "deadline",
                                  "margin", "arrivals", "packets"};

}  // namespace hoplax::scenario_keys
