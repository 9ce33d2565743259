#pragma once

#include "dataplane/runtime/egress.hpp"

namespace hoplax {

/// Has a worker take in nothing for a moment, once a port's backlog is gone but the owner still
/// has its transmit queue. A busy worker would otherwise always have packets on their way to the
/// owner, and never get the queue back.
class ReceivePause {
public:
    void begin(const Egress& egress, sched::Ticks now) {
        if (awaited_ == nullptr && now >= not_before_) {
            awaited_ = &egress;
            until_ = now + patience;
        }
    }

    bool goes_on(std::size_t worker, sched::Ticks now) {
        if (awaited_ != nullptr && !awaited_->owes_queue_to(worker)) {
            awaited_ = nullptr;
        } else if (awaited_ != nullptr && now > until_) {
            // An owner that is held up must not slow this worker's other ports.
            awaited_ = nullptr;
            not_before_ = now + 20 * patience;
        }
        return awaited_ != nullptr;
    }

private:
    /// A receive ring holds this much at 10 Gbit/s.
    static constexpr sched::Ticks patience = router_tick_rate.ticks(std::chrono::microseconds(50));

    const Egress* awaited_ = nullptr;
    sched::Ticks until_ = 0;
    sched::Ticks not_before_ = 0;
};

}  // namespace hoplax
