#pragma once

#include <atomic>

#include "dataplane/plan.hpp"
#include "os/event.hpp"

namespace hoplax {

/// Wakes a thread for which there is work. It costs a system call only if the thread sleeps.
class alignas(64) Doorbell {
public:
    explicit Doorbell(Idle idle) : may_sleep_(idle == Idle::sleep) {}

    /// Call it after the work is in place.
    void ring() {
        if (may_sleep_ && listening_.exchange(false)) {
            event_.raise();
        }
    }

    /// The thread calls this, then looks for work once more, and only then sleeps on `event`.
    void listen() { listening_.exchange(true); }
    void stop_listening() { listening_.store(false, std::memory_order_relaxed); }

    const Event& event() const { return event_; }

private:
    std::atomic<bool> listening_{false};
    bool may_sleep_;
    Event event_;
};

}  // namespace hoplax
