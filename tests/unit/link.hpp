#pragma once

#include <gtest/gtest.h>

#include <map>

#include "dataplane/sched/scheduler.hpp"
#include "tools/sim/pool.hpp"

namespace hoplax::test {

/// A scheduler on a simulated nanosecond clock, with all that left it.
struct SimulatedLink {
    explicit SimulatedLink(const sched::Settings& settings) : scheduler(settings, {}) {}

    static Packet packet_of(sched::TrafficClass traffic_class, std::uint16_t length) {
        Packet packet{};
        packet.traffic_class = traffic_class;
        packet.length = length;
        packet.deadline = sched::Ticks{1} << 54;
        return packet;
    }

    void add(const Packet& original) {
        Packet* packet = &(records.take() = original);
        scheduler.rules().demote_if_stale(*packet, now);
        scheduler.enqueue({&packet, 1}, now, outcome, room_on_arrival);
        book();
    }

    void add(sched::TrafficClass traffic_class, std::uint16_t length = 100) {
        add(packet_of(traffic_class, length));
    }

    /// Sends each packet the moment that it may go.
    void run_for(std::chrono::nanoseconds time) {
        const sched::Ticks end = now + time.count();
        while (scheduler.next_release() < end) {
            now = std::max(now, scheduler.next_release());
            scheduler.dequeue(now, outcome);
            book();
        }
        now = end;
    }

    /// For packets that were numbered in their `time`: all were sent or dropped for one of these
    /// reasons, and each flow kept its order.
    testing::AssertionResult has_accounted_for(std::size_t offered,
                                               std::initializer_list<DropReason> reasons) {
        std::map<std::uint32_t, std::uint32_t> last;
        for (const Packet& packet : sent) {
            if (std::exchange(last[packet.flow], packet.time) > packet.time) {
                return testing::AssertionFailure() << "number " << packet.time << " was overtaken";
            }
        }
        std::size_t gone = sent.size();
        for (const DropReason reason : reasons) {
            gone += dropped[reason].size();
        }
        return testing::AssertionResult(gone == offered) << gone << " came out";
    }

    void book() {
        for (Packet* packet : outcome.sent) {
            sent.push_back(*packet);
            bytes[packet->traffic_class] += packet->length;
            last_wait = std::chrono::nanoseconds(now - packet->arrival);
            records.give_back(*packet);
        }
        for (const auto& [packets, reason] : outcome.dropped.runs()) {
            for (Packet* packet : packets) {
                dropped[reason].push_back(*packet);
                records.give_back(*packet);
            }
        }
    }

    Pool<Packet> records;
    sched::Scheduler scheduler;
    sched::Outcome outcome;
    sched::Ticks now = 0;
    /// With none, every packet is queued.
    std::uint64_t room_on_arrival = 0;
    std::vector<Packet> sent;
    std::map<sched::TrafficClass, double> bytes;
    std::map<DropReason, std::vector<Packet>> dropped;
    std::chrono::nanoseconds last_wait{};
};

/// A byte takes a microsecond.
inline sched::Settings bare_link(std::string_view policy = "hl") {
    sched::Settings settings;
    settings.policy = sched::policy_named(policy).value();
    settings.rate = Rate{8'000'000};
    settings.overhead = 0;
    settings.min_frame = 0;
    return settings;
}

}  // namespace hoplax::test
