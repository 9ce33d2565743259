#pragma once

#include "tools/sim/simulated_packet.hpp"
#include "tools/sim/simulator.hpp"

namespace hoplax::netsim {

/// What has become of the packets of one simulated run.
class Scoreboard {
public:
    /// A search makes many runs, and needs no delays of them.
    enum class Keeps : std::uint8_t { delays, misses };

    Scoreboard(const Scenario& scenario, Keeps keeps);

    /// For the member of that name, at the end of one of its paths.
    End end_for(const Scenario::Flow& flow, const std::string& name, const Scenario::Path& path);

    /// Gives a new packet its numbers and its batch.
    void note_birth(SimulatedPacket& packet);
    /// It leaves the queue of its branch, and has had that wait added.
    void note_departure(const SimulatedPacket& packet, sched::Ticks now);
    void note_drop(const SimulatedPacket& packet, DropReason reason);
    void note_trimmed(std::uint64_t packets) { trimmed_ += packets; }
    void note_arrival(End& end, const SimulatedPacket& packet, sched::Ticks now);

    /// At least so many of the measured packets have been lost or late so far.
    std::uint64_t missed() const { return missed_; }

    Misses misses() const;
    /// Only if it keeps delays, and only once.
    RunSummary summary(const std::string& name, const std::deque<Stream>& streams);

private:
    /// Whether a datagram has come whole with this, its last fragment.
    static bool completes(End& end, const SimulatedPacket& packet, bool is_lost);
    static void lose_beyond(const Branch& branch, const SimulatedPacket& packet);
    BatchMeans total() const;

    const Scenario& scenario_;
    Keeps keeps_;
    Recorder recorder_;
    std::map<std::string, BatchMeans> means_;
    std::vector<LinkFigures> links_;
    std::int64_t batch_ = 0;
    std::map<DropReason, std::uint64_t> drops_;
    std::uint64_t trimmed_ = 0;
    std::uint64_t missed_ = 0;
};

}  // namespace hoplax::netsim
