#pragma once

#include <array>

#include "dataplane/punt_reason.hpp"
#include "dataplane/token_bucket.hpp"

namespace hoplax {

/// The rate limit of one kind of packet on its way from one receive queue to Linux.
///
/// A flood may have all of the rate that nobody else wants. But half of the bucket, and half of the
/// kind's ring, are kept for light traffic: packets whose source, whose destination and whose pair
/// of the two have each had little of late.
class PuntLimit {
public:
    /// Any numbers that tell them apart.
    struct Parties {
        std::uint64_t source;
        std::uint64_t destination;
    };

    enum class Verdict : std::uint8_t { refused, heavy, light };

    explicit PuntLimit(PuntReason kind);

    /// A power of two.
    static unsigned ring_slots(PuntReason kind);

    Verdict judge(Parties parties, sched::Ticks now);

private:
    /// What the parties of one sort have had. A newcomer gets a clean record, so that nobody pays
    /// for another's flood. Of its two places it takes the one that owes less, so that no flood
    /// gets a clean record by that.
    class Accounts {
    public:
        struct Account {
            std::uint64_t party = 0;
            TokenBucket<> bucket;
        };

        Accounts(double per_second, int depth);
        TokenBucket<>& of(std::uint64_t party, sched::Ticks now);
        bool has_room(const TokenBucket<>& bucket, sched::Ticks now) const {
            return bucket.level(now, depth_) >= cost_;
        }
        void charge(TokenBucket<>& bucket, sched::Ticks now) const { bucket.charge(now, cost_); }

    private:
        sched::Ticks cost_;
        sched::Ticks depth_;
        std::array<std::array<Account, 2>, 64> places_{};
    };

    unsigned reserve_;
    RateLimit all_;
    Accounts sources_;
    Accounts destinations_;
    Accounts pairs_;
};

}  // namespace hoplax
