#pragma once

#include <memory>

#include "dataplane/device/device.hpp"
#include "dataplane/port_status.hpp"
#include "dataplane/runtime/capture.hpp"
#include "dataplane/runtime/doorbell.hpp"
#include "dataplane/runtime/ring.hpp"
#include "dataplane/sched/scheduler.hpp"
#include "dataplane/tables/rcu.hpp"

namespace hoplax {

/// A port's way out: its scheduler, and the rings that lead to it. One worker owns it, so its
/// order is exact without a lock. `device` is null while the port is down.
class Egress {
public:
    Egress(const sched::Settings& settings, Counters& counters, Doorbell& owner,
           const Published<Capture>& capture);
    Egress(const Egress&) = delete;
    Egress& operator=(const Egress&) = delete;
    ~Egress();

    /// The most buffers that can wait here.
    static std::size_t buffers_for(const sched::Settings& settings);

    static std::unique_ptr<sched::Scheduler> make_scheduler(sched::Settings settings);

    // For the owner.

    void accept(std::span<sched::Packet> packets, const Device* device, sched::Ticks now);

    /// Takes in what was handed over, and sends what is due. Returns whether a packet moved.
    bool serve(const Device* device, sched::Ticks now);

    /// When `serve` next has something to do.
    sched::Ticks next_service(sched::Ticks now) const;

    /// Puts `next` in charge of the waiting packets, and leaves the former scheduler in `next`.
    void replace_scheduler(std::unique_ptr<sched::Scheduler>& next, sched::Ticks now);

    // For other threads. The first two return how many packets were taken.

    std::size_t hand_over(std::span<const sched::Packet> packets);
    std::size_t from_linux(std::span<const sched::Packet> packets);
    void report(PortStatus& status) const;

private:
    struct ClassCounters {
        Counter packets;
        Counter bytes;
        std::array<Counter, TimeBuckets::count> waits;
    };

    bool take_in(Ring<sched::Packet>& ring, const Device* device, sched::Ticks now);
    void drop_all(sched::Ticks now);
    void settle(const Device* device, sched::Ticks now);

    void send(std::span<const sched::Packet> packets, const Device& device, bool at_once);
    void count_waits(std::span<const sched::Packet> packets, sched::Ticks now);
    bool transmit(const Device& device);
    void publish_backlog();

    std::unique_ptr<sched::Scheduler> scheduler_;
    sched::Outcome outcome_;
    /// What the device has yet to take. No more leaves the scheduler until it has.
    Batch<rte_mbuf*> unsent_;
    Counters& counters_;
    const Published<Capture>& capture_;
    std::array<ClassCounters, sched::class_names.size()> classes_;
    Counter held_;

    // What other threads read is kept off the lines that the owner writes.
    alignas(64) Ring<sched::Packet> from_workers_;
    Ring<sched::Packet> from_linux_;
    Doorbell& owner_;
};

}  // namespace hoplax
