#pragma once

#include <cstdint>

#include "dataplane/sched/ticks.hpp"

namespace hoplax::sched {

/// Controlled Delay (RFC 8289) with its usual target of 5 ms and interval of 100 ms, as a verdict
/// on each packet that reaches the head of the queue.
class Codel {
public:
    explicit Codel(TickRate clock);

    /// `bytes_behind` is what the queue holds without this packet.
    bool should_drop(Ticks waited, std::uint64_t bytes_behind, Ticks now);

private:
    bool queue_stands(Ticks waited, std::uint64_t bytes_behind, Ticks now);
    void start_dropping(Ticks now);
    Ticks drop_spacing() const;

    Ticks target_;
    Ticks interval_;
    Ticks standing_from_ = never;
    Ticks next_drop_ = 0;
    std::uint64_t drops_ = 0;
    std::uint64_t drops_at_start_ = 0;
    bool dropping_ = false;
};

}  // namespace hoplax::sched
