#pragma once

#include <array>
#include <atomic>

#include "dataplane/sched/shaper.hpp"

namespace hoplax::sched {

/// The best that one scheduler has for each of a Contest's bands, or `never`.
struct Bid {
    /// From when on it has control traffic, or a circuit is owed its `min_rate`.
    Ticks owed_from = never;
    std::int64_t urgency = never;
    /// Of best effort, on its contest's virtual clock.
    Ticks turn = never;
};

/// The link of a port whose circuits are spread over several schedulers, each in its own thread.
/// Each has a LinkSeat.
struct SharedLink {
    static constexpr std::size_t most_seats = 64;

    struct alignas(64) OpenBid {
        std::atomic<Ticks> owed_from;
        std::atomic<std::int64_t> urgency;
        std::atomic<Ticks> turn;
    };

    alignas(64) std::atomic<Ticks> free_at{-never / 2};
    /// When one of them last asked for it.
    std::atomic<Ticks> asked_at{-never};
    /// A bit for each seat that the link holds up. Only their bids count.
    alignas(64) std::atomic<std::uint64_t> bidders{0};
    std::array<OpenBid, most_seats> bids{};
};

/// One scheduler's dealings with a SharedLink. The link's rate is kept exactly. While it is full,
/// the schedulers take turns of about its `lead` by their bids, so the order of a Contest holds
/// between those turns but not within one. None ever waits for a thread that has stopped.
class LinkSeat {
public:
    /// What it may send.
    enum class Leave : std::uint8_t { nothing, pressing, anything };

    LinkSeat(SharedLink& link, std::size_t seat, const Settings& settings, TickRate clock)
        : link_(link), bit_(std::uint64_t{1} << seat), own_bid_(link.bids.at(seat)) {
        configure(settings, clock);
    }
    LinkSeat(const LinkSeat&) = delete;
    LinkSeat& operator=(const LinkSeat&) = delete;
    ~LinkSeat() { withdraw(); }

    void configure(const Settings& settings, TickRate clock);

    /// A thread's time is that at which its round began. If another has asked for the link since,
    /// this gives that time, or else it would always find the link taken.
    Ticks latest(Ticks now);

    /// Before sending: brings the scheduler's own copy of the port's shaper up to date. The link is
    /// not idle while a rival waits for it, whatever that copy has made of its own pauses.
    void follow(Shaper& own) const {
        const Ticks free_at = link_.free_at.load(std::memory_order_relaxed);
        has_rivals() ? own.set_free_at(free_at) : own.idle_until(free_at);
    }
    /// After it, when `own` has been charged for those bytes.
    void charge(const Shaper& own, std::uint64_t bytes);

    bool has_rivals() const { return rivals() != 0; }

    /// `own` has been brought up to date.
    Leave ask(const Bid& bid, const Shaper& own, Ticks now);
    /// After its turn, with what it has left. It `is_held` if that was for want of room or leave.
    void go_on_with(const Bid& bid, bool is_held, const Shaper& own, Ticks now);
    void withdraw();

    /// When to ask again, with `own` as it was left.
    Ticks next_try(const Shaper& own) const {
        return not_before_ == -never ? -never : std::max(not_before_, own.next_release());
    }

private:
    std::uint64_t rivals() const { return link_.bidders.load(std::memory_order_acquire) & ~bit_; }
    Bid best_of(std::uint64_t seats) const;
    /// Nobody has used the link for a while, whatever they bid.
    bool is_neglected(const Shaper& own, Ticks now) const { return own.free_at() < now - grace_; }
    Leave leave_for(const Bid& bid, const Bid& rival, Ticks now);

    SharedLink& link_;
    const std::uint64_t bit_;
    SharedLink::OpenBid& own_bid_;
    bool is_bidding_ = false;
    /// From its contest's virtual clock to the one that the bids share.
    Ticks turn_offset_ = 0;
    Ticks last_bid_ = -never / 2;
    /// From when on its best effort may go before others' deadline packets again.
    Ticks share_due_ = -never;
    bool is_taking_share_ = false;
    Ticks latest_ = -never;
    Ticks not_before_ = -never;
    Ticks lead_ = 0;
    Ticks grace_ = 0;
    Ticks memory_ = 0;
    double best_effort_share_ = 0;
};

}  // namespace hoplax::sched
