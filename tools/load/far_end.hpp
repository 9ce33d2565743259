#pragma once

#include "tools/load/generator.hpp"
#include "tools/load/rig.hpp"

namespace hoplax::loadgen {

/// A generator's talk with receivers on other machines, as `send` has it.
class FarEnd {
public:
    /// Names the flows, and compares the clocks. With `sends_probes`, it goes on doing so.
    FarEnd(Rig& rig, const Mix& mix, Generator& generator, bool sends_probes);

    /// It takes some microseconds, and never waits.
    void attend();

    /// Tells the flows' counts. Returns whether all receivers confirmed them.
    bool finish();

    std::optional<ClockOffset> clock() const { return peers_.front().clock(); }

private:
    void add_flows(const Mix& mix);
    void copy_counts(std::size_t count);

    Rig& rig_;
    Generator& generator_;
    std::deque<SentFlow> flows_;
    std::vector<const SentFlow*> first_of_group_;
    std::deque<Peer> peers_;
    std::size_t next_copied_ = 0;
};

}  // namespace hoplax::loadgen
