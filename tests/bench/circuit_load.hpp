#pragma once

#include "tests/bench/trial.hpp"

namespace hoplax::bench {

/// 1000 circuits that all have a backlog, each with five flows to three hosts.
struct CircuitLoad {
    static constexpr std::uint32_t circuits = 1000;
    /// In all, where the benchmark holds it.
    static constexpr std::size_t backlog = 8 * std::size_t{circuits};

    /// Whose rates hold the packets. There are ten parents, or else none.
    enum class Bottleneck : std::uint8_t { circuits, parents, port };

    Bottleneck bottleneck = Bottleneck::circuits;
    double marked_share = 0.2;
    /// Each receives packets for all circuits.
    std::size_t workers = 1;

    /// The bottleneck lets so many million packets a second through.
    LoopedRouter::Plan plan_at(double mpps) const;

    /// The bottleneck lets through just what comes on the simulated clock.
    Trial simulated_trial() const;

    /// In place of the bottleneck, the port's device pushes back.
    Trial pushed_back_trial() const;
};

/// Packets for 20,000 networks, the first so many of which are circuits that never fill.
LoopedRouter::Plan idle_circuits_plan(std::uint32_t circuits);

}  // namespace hoplax::bench
