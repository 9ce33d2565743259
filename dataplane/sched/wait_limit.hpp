#pragma once

#include "dataplane/packet.hpp"
#include "dataplane/sched/settings.hpp"

namespace hoplax::sched {

/// How long a packet may wait in one queue, under the discard rules `wait` and `age`.
class WaitLimit {
public:
    WaitLimit(const Settings& settings, TickRate clock);

    bool applies() const { return is_by_age_ || fixed_ != never; }
    Ticks of(const Packet& packet) const { return is_by_age_ ? by_age(packet) : fixed_; }

private:
    Ticks by_age(const Packet& packet) const;

    Ticks fixed_;
    bool is_by_age_;
    double alpha_;
    double beta_;
};

}  // namespace hoplax::sched
