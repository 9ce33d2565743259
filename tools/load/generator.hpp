#pragma once

#include "tools/load/frame_writer.hpp"
#include "tools/load/port.hpp"
#include "tools/load/timetable.hpp"
#include "tools/load/totals.hpp"

namespace hoplax::loadgen {

/// Sends a mix on a port, each packet at its own time.
class Generator {
public:
    /// `first_hops` has one for each group. Setting up takes some microseconds for each flow.
    Generator(const Mix& mix, std::span<const FirstHop> first_hops, Port& port);
    Generator(const Generator&) = delete;
    Generator& operator=(const Generator&) = delete;
    ~Generator();

    void start(WallTime time) { start_ = time; }

    /// Sends a burst of what is due. Returns whether the run goes on.
    bool send(WallTime now);

    // The measured flows come first, group by group.
    std::uint32_t id_of(std::size_t flow) const { return first_id_ + flow; }
    std::uint32_t sent_by(std::size_t flow) const { return flows_[flow].sent; }

    void set_hops(std::size_t group, Hops hops) { writers_[group].set_hops(hops); }
    const GeneratorTotals& totals() const { return totals_; }

private:
    /// They share a timestamp.
    static constexpr std::size_t packets_at_once = burst_size;

    struct Flow {
        std::uint32_t sent;
        std::uint32_t group;
        std::uint16_t source_port;
    };

    struct Sizes {
        std::uint16_t payload;
        std::uint16_t on_the_wire;
    };

    std::vector<Source> start_sources(const Mix& mix);
    void write_waiting(WallTime now);
    void account_for(std::span<const Timetable::Due> sent);
    bool is_measured(const Timetable::Due& due) const;

    Port& port_;
    GeneratorTotals totals_;
    std::vector<FrameWriter> writers_;
    std::vector<Flow> flows_;
    Timetable timetable_;
    std::uint32_t first_id_;
    Duration warm_up_;
    Duration end_;
    WallTime start_;
    Duration elapsed_{};

    /// Those that the device has not yet taken.
    std::span<const Timetable::Due> waiting_;
    Batch<rte_mbuf*> mbufs_;
    std::array<Sizes, packets_at_once> written_{};
};

}  // namespace hoplax::loadgen
