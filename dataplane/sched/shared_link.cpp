#include "dataplane/sched/shared_link.hpp"

#include <bit>
#include <utility>

namespace hoplax::sched {

void LinkSeat::configure(const Settings& settings, TickRate clock) {
    using namespace std::chrono_literals;
    lead_ = std::max<Ticks>(clock.ticks(settings.lead), 2);
    // Longer than a round or a wake-up takes, and short enough for `catch_up` to make good.
    grace_ = clock.ticks(settings.catch_up / 2);
    memory_ = clock.ticks(100ms);
    best_effort_share_ = settings.best_effort_share;
}

Ticks LinkSeat::latest(Ticks now) {
    const Ticks seen = link_.asked_at.load(std::memory_order_relaxed);
    if (now > seen) {
        link_.asked_at.store(now, std::memory_order_relaxed);
    }
    return latest_ = std::max({now, seen, latest_});
}

void LinkSeat::charge(const Shaper& own, std::uint64_t bytes) {
    const bool was_share = std::exchange(is_taking_share_, false);
    if (bytes == 0) {
        return;
    }
    const Ticks time = own.time_for(bytes);
    const Ticks end = own.free_at() - 1;
    if (was_share) {
        share_due_ =
            end - time + static_cast<Ticks>(static_cast<double>(time) / best_effort_share_);
    }
    // If another has sent meanwhile, this comes on top.
    Ticks seen = link_.free_at.load(std::memory_order_relaxed);
    while (!link_.free_at.compare_exchange_weak(seen, std::max(seen + time, end),
                                                std::memory_order_relaxed)) {
    }
}

Bid LinkSeat::best_of(std::uint64_t seats) const {
    Bid best;
    for (; seats != 0; seats &= seats - 1) {
        const SharedLink::OpenBid& bid = link_.bids[std::countr_zero(seats)];
        best = {std::min(best.owed_from, bid.owed_from.load(std::memory_order_relaxed)),
                std::min(best.urgency, bid.urgency.load(std::memory_order_relaxed)),
                std::min(best.turn, bid.turn.load(std::memory_order_relaxed))};
    }
    return best;
}

LinkSeat::Leave LinkSeat::ask(const Bid& bid, const Shaper& own, Ticks now) {
    const std::uint64_t others = rivals();
    if (others == 0 || is_neglected(own, now)) {
        return Leave::anything;
    }
    const Bid rival = best_of(others);
    if (!is_bidding_ && bid.turn != never && rival.turn != never) {
        // As within a contest: a pause earns nothing, and only a long one clears a debt.
        const Ticks level = rival.turn - bid.turn;
        turn_offset_ = now - last_bid_ > memory_ ? level : std::max(turn_offset_, level);
    }
    return own.is_ready(now) ? leave_for(bid, rival, now) : Leave::nothing;
}

LinkSeat::Leave LinkSeat::leave_for(const Bid& bid, const Bid& rival, Ticks now) {
    const bool is_owed = bid.owed_from <= now;
    if (rival.owed_from <= now && (!is_owed || rival.owed_from < bid.owed_from)) {
        return Leave::nothing;
    }
    const bool is_pressing = is_owed || (bid.urgency != never && bid.urgency <= rival.urgency);
    const bool has_turn = bid.turn != never && bid.turn + turn_offset_ <= rival.turn;
    const bool is_outranked = rival.owed_from <= now || rival.urgency != never;
    if (has_turn && (!is_outranked || (best_effort_share_ > 1e-6 && now >= share_due_))) {
        is_taking_share_ = is_outranked;
        return Leave::anything;
    }
    return is_pressing ? Leave::pressing : Leave::nothing;
}

void LinkSeat::go_on_with(const Bid& bid, bool is_held, const Shaper& own, Ticks now) {
    not_before_ = is_held ? now + lead_ / 4 + 1 : -never;
    if (!is_held && (!is_bidding_ || is_neglected(own, now))) {
        withdraw();
        return;
    }
    own_bid_.owed_from.store(bid.owed_from, std::memory_order_relaxed);
    own_bid_.urgency.store(bid.urgency, std::memory_order_relaxed);
    own_bid_.turn.store(bid.turn == never ? never : bid.turn + turn_offset_,
                        std::memory_order_relaxed);
    last_bid_ = now;
    if (!std::exchange(is_bidding_, true)) {
        link_.bidders.fetch_or(bit_, std::memory_order_release);
    }
}

void LinkSeat::withdraw() {
    not_before_ = -never;
    if (std::exchange(is_bidding_, false)) {
        link_.bidders.fetch_and(~bit_, std::memory_order_relaxed);
    }
}

}  // namespace hoplax::sched
