#pragma once

#include <cstddef>

#include "dataplane/instant.hpp"

namespace hoplax {

/// Has a worker take in nothing for a moment, once a port's backlog is gone but the owner still
/// has its transmit queue. A busy worker would otherwise always have packets on their way to the
/// owner, and never get the queue back.
template <class Egress>
class ReceivePause {
public:
    void begin(const Egress& egress, sched::Ticks now) {
        if (awaited_ == nullptr && now >= not_before_) {
            awaited_ = &egress;
            until_ = now + patience;
            handed_over_ = egress.handed_over();
        }
    }

    bool goes_on(std::size_t worker, sched::Ticks now) {
        if (awaited_ == nullptr || !awaited_->owes_queue_to(worker)) {
            awaited_ = nullptr;
        } else if (now > until_ && awaited_->handed_over() < handed_over_) {
            until_ = now + patience;  // the owner is getting there
            handed_over_ = awaited_->handed_over();
        } else if (now > until_) {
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
    std::size_t handed_over_ = 0;
    sched::Ticks until_ = 0;
    sched::Ticks not_before_ = 0;
};

}  // namespace hoplax
