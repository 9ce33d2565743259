#pragma once

#include "text/node.hpp"
#include "tools/source/source.hpp"

namespace hoplax {

class Random;

/// A traffic model with its parameters. docs/traces.md describes each.
struct TrafficModel {
    /// The names of the models, and of their presets.
    static Node::Keys names();

    /// Reads `model` and that model's keys. `table` may also have the `other` keys.
    static TrafficModel read(const Node& table, const Node::Keys& other);

    std::function<Source(const Random&)> start;
    double packets_per_second = 0;
    double mean_size = 0;
    /// What its packets hold, if it is a model of voice.
    std::string_view codec;
    /// Of video.
    Duration frame_interval{};
    /// Each instance starts at a random moment of its cycle, and not just after the one before.
    bool has_random_phase = false;
};

}  // namespace hoplax
