#pragma once

#include "dataplane/sched/indexed_heap.hpp"
#include "dataplane/sched/leaf.hpp"
#include "dataplane/sched/shared_link.hpp"

namespace hoplax::sched {

struct Circuit;

/// One of those that share a link: a circuit within it, or the link's own leaf.
struct Contender {
    /// Null for the leaf.
    Circuit* circuit = nullptr;
    /// Of its claim.
    const Packet* first = nullptr;
    /// Where its last turn of best effort ended, on the contest's virtual clock.
    Ticks served_until = 0;
    /// What a byte costs it there, which is the time at its own rate.
    float ticks_per_byte = 0;
    /// In the contest. The leaf's is 0.
    std::uint32_t number = 0;
};

/// Says who has a link next, of those whose own shapers let them send when they last said so. After
/// the router's control traffic come those that are owed their `min_rate`, then deadline packets in
/// the order of the link's policy, and then best effort in proportion to the contenders' rates, by
/// Goyal's start-time fair queueing.
class Contest {
public:
    enum class Band : std::uint8_t { control, guaranteed, urgent, fair };

    struct Choice {
        Contender& winner;
        Band band;
        ClassArbiter::Waiting waiting;
    };

    Contest(const Settings& settings, TickRate clock);
    Contest(const Contest&) = delete;
    Contest& operator=(const Contest&) = delete;

    void configure(const Settings& settings, TickRate clock);
    /// For a change of policy. The claims of those that it returns must be set anew.
    std::vector<Contender*> forget_urgent();

    // These allocate. One that leaves has no claim.
    void enter(Contender& contender);
    void leave(const Contender& contender);
    bool has_circuits() const { return contenders_.size() - free_numbers_.size() > 1; }

    /// `own` is the link's leaf, which has its policy.
    void set(Contender& contender, const Claim& claim, const Leaf& own, Ticks now);
    Contender& of_own_leaf() { return of_own_leaf_; }

    bool empty() const { return urgent_.empty() && fair_.empty() && !has_control_; }
    /// The best of each kind.
    Claim claim() const;
    Bid bid(Ticks now) const;
    /// Whether it has more than best effort.
    bool is_pressing(Ticks now) const { return has_control_ || is_owed(now) || !urgent_.empty(); }

    /// Whether a deadline packet that came now would be the next to go.
    bool lets_overtake(Ticks now) const {
        return puts_deadlines_first_ && !is_pressing(now) && !arbiter_.owes(best_effort_bytes());
    }
    /// One has done so.
    void note_overtaking(std::uint32_t bytes) {
        if (!fair_.empty()) {
            arbiter_.overtaken(bytes);
        }
    }

    /// Whether its deadline packets may be out of order by now.
    bool is_stale(Ticks now) const {
        return order_changes_ && urgent_.size() > 1 && may_be_renewed(now);
    }
    /// That takes time for each of them, so they are left for three microseconds each.
    bool may_be_renewed(Ticks now) const {
        return now - renewed_at_ >= static_cast<Ticks>(urgent_.size()) * patience_;
    }

    /// `first_of(contender's circuit)` gives its claim's `first`.
    template <class FirstOf>
    void renew(const Leaf& own, Ticks now, FirstOf first_of) {
        const auto urgency_of = [&](std::uint32_t number, const Urgency& former) {
            Contender& contender = *contenders_[number];
            contender.first = first_of(contender.circuit);
            return own.urgency(*contender.first).value_or(former);
        };
        urgent_.rebuild(urgency_of,
                        [now](const auto& a, const auto& b) { return a.goes_before(b, now); });
        renewed_at_ = now;
    }

    /// It must not be empty. The winner's claim must be set anew after its turn is charged.
    Choice choose(Ticks now);
    /// The two that may have the next turn in the band just chosen.
    std::array<const Contender*, 2> runners_up(Band band) const;
    void charge(const Choice& turn, std::uint64_t bytes);
    /// A turn ends with the packet that reaches this. The link sends it within its `lead`.
    std::uint64_t turn_bytes() const { return turn_bytes_; }

private:
    void rank(Contender& contender, const Packet* first, const Leaf& own, Ticks now);
    std::uint32_t best_effort_bytes() const { return fair_.empty() ? 0 : full_frame; }
    bool is_owed(Ticks now) const { return !guaranteed_.empty() && guaranteed_.top().key <= now; }

    IndexedHeap<Ticks> guaranteed_;
    IndexedHeap<Urgency> urgent_;
    IndexedHeap<Ticks> fair_;
    /// By their numbers.
    std::vector<Contender*> contenders_;
    /// Where the last turn of best effort began.
    Ticks virtual_now_ = 0;
    std::uint64_t turn_bytes_ = 1;
    bool has_control_ = false;
    bool puts_deadlines_first_ = false;
    bool order_changes_ = false;
    Ticks renewed_at_ = 0;
    Ticks patience_ = 0;
    ClassArbiter arbiter_{0};
    Contender of_own_leaf_;
    std::vector<std::uint32_t> free_numbers_;
};

/// For a contender with that rate. With none, it counts as 10 Gbit/s.
inline float ticks_per_byte(std::optional<Rate> rate, TickRate clock) {
    return 8 * static_cast<float>(clock.per_second) /
           static_cast<float>(rate.value_or(Rate{10'000'000'000}).bits_per_second);
}

}  // namespace hoplax::sched
