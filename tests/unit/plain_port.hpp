#pragma once

#include <functional>
#include <ostream>

#include "tests/support/plain_queue.hpp"

namespace hoplax::test {

/// The oracle for a whole scheduler: three PlainQueues and a link, one packet at a time, as
/// docs/scheduling.md describes them. A byte must take a whole number of ticks.
class PlainPort {
public:
    using Class = sched::TrafficClass;

    /// What became of a packet.
    struct Fate {
        const void* handle;
        /// Sent, if there is none.
        std::optional<DropReason> drop;

        friend bool operator==(const Fate&, const Fate&) = default;
        friend std::ostream& operator<<(std::ostream& out, const Fate& fate) {
            return out << fate.handle << ' ' << (fate.drop ? text_of(*fate.drop).name : "sent");
        }
    };
    using Fates = std::vector<Fate>;

    PlainPort(const sched::Settings& settings, sched::TickRate clock)
        : settings_(settings), clock_(clock), codel_(settings, clock) {
        sched::Settings fair = settings;
        fair.policy = *sched::policy_named("wfq");
        sched::Settings plain = settings;
        plain.policy = *sched::policy_named("fifo");
        queues_ = {{fair, clock, true}, {settings, clock}, {plain, clock}};
    }

    /// Packets' `serial` must give their order of arrival.
    void take_over(const PlainPort& former) {
        free_at_ = settings_.rate ? former.free_at_ : 0;
        if (settings_.differs_only_in_size_from(former.settings_)) {
            queues_ = former.queues_;
            std::ranges::for_each(queues_, [this](PlainQueue& one) { one.resize(settings_); });
            codel_state_ = former.codel_state_;
            owed_ = former.owed_;
            allowance_ = former.allowance_;
            return;
        }
        std::vector<Copy> all = former.packets();
        std::ranges::sort(all, {}, &Copy::serial);
        for (const Copy& packet : all) {
            queue(class_for(packet)).push(packet);
        }
    }

    /// For a leaf of a tree, whose link carries the packets of others too.
    void set_free_at(sched::Ticks time) { free_at_ = time; }

    /// Whether the packet would leave at once and whole, even from the deadline class.
    bool would_pass(const Copy& packet, sched::Ticks now) {
        note_time(now);
        Copy cut = packet;
        const PlainQueue& own = queue(Class::deadline);
        const bool is_touched = own.refuses(cut, free_at_ - now) || cut.length != packet.length ||
                                own.discards(packet, now);
        return empty() && link_is_ready(now) && !is_touched;
    }

    /// Queues it. Returns whether it found only best effort, and is the next to be sent, untouched.
    bool overtakes(const Copy& packet, sched::Ticks now) {
        const bool has_rivals = !queue(Class::control).empty() || !queue(Class::deadline).empty();
        queue(class_for(packet)).push(packet);
        return !has_rivals && take_next(now) == Fate{packet.handle, std::nullopt};
    }

    void pass(const Copy& packet) { free_at_ += queues_[0].time_for(packet); }

    /// Returns the drops, class by class. `victim` names the packet for an eviction that has a
    /// choice, from its place among them.
    Fates enqueue(const std::vector<Copy>& burst, sched::Ticks now,
                  const std::function<const void*(std::size_t)>& victim) {
        note_time(now);
        Fates drops;
        for (const Class its_class : {Class::control, Class::best_effort, Class::deadline}) {
            PlainQueue& own = queue(its_class);
            const bool is_laxest = settings_.overflow == sched::Overflow::laxest;
            const bool was_over = own.size() > settings_.limit;
            const bool evicts = settings_.overflow != sched::Overflow::tail &&
                                (is_laxest ? own.ranks_by_laxity() : its_class != Class::control);
            for (Copy packet : burst) {
                if (class_for(packet) != its_class) {
                    continue;
                }
                if (its_class == Class::deadline &&
                    own.refuses(packet, std::max<sched::Ticks>(free_at_ - now, 0))) {
                    drops.push_back({packet.handle, DropReason::max_wait});
                    continue;
                }
                if (evicts ? was_over : own.is_full_for(packet)) {
                    drops.push_back({packet.handle, DropReason::queue_full});
                    continue;
                }
                if (own.size() >= settings_.limit && is_laxest) {
                    own.push(packet);
                    if (settings_.judges_arrivals()) {  // which goes one by one
                        give_up_laxest(own, now, victim, drops);
                    }
                    continue;
                }
                if (own.size() == settings_.limit) {
                    const void* gone = settings_.overflow == sched::Overflow::front
                                           ? own.oldest().handle
                                           : victim(drops.size());
                    drops.push_back({own.remove(gone) < settings_.limit ? gone : nullptr,
                                     DropReason::queue_full});
                }
                own.push(packet);
            }
            if (!was_over) {
                give_up_laxest(own, now, victim, drops);
            }
        }
        return drops;
    }

    /// All that the link has time for.
    Fates dequeue(sched::Ticks now) {
        note_time(now);
        Fates fates;
        while (!empty() && link_is_ready(now)) {
            fates.push_back(take_next(now));
        }
        return fates;
    }

    /// Whether or not the link has time for it. It must not be empty.
    Fate take_next(sched::Ticks now) {
        const bool best_effort_waits = !queue(Class::best_effort).empty();
        const bool others_wait = best_effort_waits || !queue(Class::deadline).empty();
        const Class its_class = next_class();
        const Copy packet = queue(its_class).pop(now);
        const Fate fate{packet.handle, verdict(packet, its_class, now)};
        const std::int64_t bytes = fate.drop ? 0 : queue(its_class).wire_size(packet);
        free_at_ += fate.drop ? 0 : queue(its_class).time_for(packet);
        owed_ = best_effort_waits
                    ? owed_ + std::llround(settings_.best_effort_share * whole) * bytes
                    : 0;
        owed_ = std::max<std::int64_t>(
            owed_ - (its_class == Class::best_effort ? whole * bytes : 0), 0);
        allowance_ = std::min(allowance_ + whole / 10 * bytes, most_allowance);
        allowance_ -= its_class == Class::control && others_wait ? whole * bytes : 0;
        return fate;
    }

    /// Returns how many there were.
    std::size_t flush(sched::Ticks now) {
        std::size_t count = 0;
        for (PlainQueue& one : queues_) {
            for (; !one.empty(); ++count) {
                one.pop(now);
            }
        }
        return count;
    }

    sched::Backlog backlog(Class traffic_class) const {
        sched::Backlog sum;
        for (const Copy& packet : packets()) {
            sum.packets += packet.traffic_class == traffic_class ? 1 : 0;
            sum.bytes += packet.traffic_class == traffic_class ? packet.length : 0;
        }
        return sum;
    }

    bool empty() const { return std::ranges::all_of(queues_, &PlainQueue::empty); }
    bool is_due(sched::Ticks now) const { return !empty() && free_at_ <= now; }

private:
    static constexpr std::int64_t whole = 1'000'000;
    static constexpr std::int64_t most_allowance = 8192 * whole;

    PlainQueue& queue(Class its_class) { return queues_.at(static_cast<std::size_t>(its_class)); }
    bool link_is_ready(sched::Ticks now) const {
        return free_at_ <= now + clock_.ticks(settings_.lead);
    }
    void note_time(sched::Ticks now) {
        free_at_ = std::max(free_at_, empty() ? now : now - clock_.ticks(settings_.catch_up));
    }

    void give_up_laxest(PlainQueue& own, sched::Ticks now,
                        const std::function<const void*(std::size_t)>& victim, Fates& drops) const {
        const std::size_t over = own.size() - std::min<std::size_t>(own.size(), settings_.limit);
        const std::size_t more =
            over == 0 ? 0 : std::min<std::size_t>(16 * (over - 1), settings_.limit / 16);
        for (std::size_t left = over + more; left > 0 && drops.size() < burst_size; --left) {
            const void* gone = victim(drops.size());
            drops.push_back({own.is_laxest(gone, now) ? gone : nullptr, DropReason::queue_full});
            own.remove(gone);
        }
    }

    Class class_for(const Copy& packet) const {
        const bool is_shared = name_of(settings_.policy) == "fifo" ||
                               name_of(settings_.policy) == "wfq" ||
                               name_of(settings_.policy) == "dscp";
        return is_shared && packet.traffic_class == Class::best_effort ? Class::deadline
                                                                       : packet.traffic_class;
    }

    Class next_class() {
        const PlainQueue& rest = queue(Class::best_effort);
        const bool deadline_waits = !queue(Class::deadline).empty();
        if (!queue(Class::control).empty() &&
            (allowance_ > 0 || (!deadline_waits && rest.empty()))) {
            return Class::control;
        }
        const bool is_owed = !rest.empty() && owed_ >= rest.wire_size(rest.oldest()) * whole;
        return deadline_waits && !is_owed ? Class::deadline : Class::best_effort;
    }

    std::optional<DropReason> verdict(const Copy& packet, Class its_class, sched::Ticks now) {
        if (its_class == Class::deadline) {
            return queue(its_class).discards(packet, now);
        }
        const bool stands =
            its_class == Class::best_effort && settings_.best_effort_aqm == sched::Aqm::codel &&
            codel_.signals(codel_state_, now - packet.arrival, backlog(its_class).bytes, now);
        return stands ? std::optional(DropReason::codel) : std::nullopt;
    }

    std::vector<Copy> packets() const {
        std::vector<Copy> all;
        for (const PlainQueue& one : queues_) {
            std::ranges::copy(one.packets(), std::back_inserter(all));
        }
        return all;
    }

    sched::Settings settings_;
    sched::TickRate clock_;
    sched::Codel codel_;
    sched::Codel::State codel_state_;
    std::vector<PlainQueue> queues_;
    sched::Ticks free_at_ = 0;
    /// To best effort and to control, in millionths of a byte.
    std::int64_t owed_ = 0;
    std::int64_t allowance_ = most_allowance;
};

}  // namespace hoplax::test
