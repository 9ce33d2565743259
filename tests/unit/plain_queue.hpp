#pragma once

#include <algorithm>
#include <vector>

#include "dataplane/sched/scheduler.hpp"

namespace hoplax::test {

/// The oracle for the deadline class: a list in order of arrival, scanned for each packet.
class PlainQueue {
public:
    explicit PlainQueue(const sched::Settings& settings) : settings_(settings) {}

    /// Returns false if it is full.
    bool push(const sched::Packet& packet) {
        if (packets_.size() < settings_.limit) {
            packets_.push_back(packet);
            return true;
        }
        return false;
    }

    sched::Packet pop(sched::Ticks now) {
        // Of equals, min_element takes the first, which is the earlier arrival.
        const auto next = std::ranges::min_element(
            packets_, [&](const auto& a, const auto& b) { return goes_before(a, b, now); });
        const sched::Packet packet = *next;
        packets_.erase(next);
        return packet;
    }

    bool discards(const sched::Packet& packet, sched::Ticks now, sched::TickRate clock) const {
        const bool expired =
            packet.deadline - now < std::max<int>(packet.hops, 1) * clock.ticks(settings_.hop_time);
        const std::string_view rule = name_of(settings_.discard);
        return expired && (rule == "expired" || (rule == "flagged" && packet.discard_expired));
    }

    bool empty() const { return packets_.empty(); }

private:
    bool goes_before(const sched::Packet& a, const sched::Packet& b, sched::Ticks now) const {
        const auto divisor = [](const sched::Packet& p) {
            return p.minimum_laxity || p.hops < 1 ? 1 : p.hops;
        };
        const std::string_view policy = name_of(settings_.policy);
        if (policy == "hl") {
            return __int128_t{a.deadline - now} * divisor(b) <
                   __int128_t{b.deadline - now} * divisor(a);
        }
        return policy == "ml" && a.deadline < b.deadline;
    }

    sched::Settings settings_;
    std::vector<sched::Packet> packets_;
};

}  // namespace hoplax::test
