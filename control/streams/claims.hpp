#pragma once

#include <map>

#include "control/streams/message.hpp"

namespace hoplax::streams {

/// What the nodes beyond have answered to a Path.
struct Answer {
    /// A tree has the count of its longest branch, and the rate of its narrowest.
    friend Answer merged(const std::optional<Answer>& so_far, const Answer& more) {
        return !so_far ? more
                       : Answer{{std::max(so_far->beyond.routers, more.beyond.routers),
                                 std::max(so_far->beyond.reserving, more.beyond.reserving)},
                                std::min(so_far->granted, more.granted)};
    }

    Count beyond;
    Rate granted;

    friend bool operator==(const Answer&, const Answer&) = default;
};

/// The Resv messages that have come by one link, by their senders. A group may have several there.
class Claims {
public:
    /// `before` is the count that the Path was sent with.
    void take(const Message& resv, Count before, Duration now) {
        constexpr std::size_t most = 64;
        if (!resv.key.destination.is_multicast()) {
            claims_.clear();
        }
        if (claims_.size() < most || claims_.contains(resv.hop.address)) {
            claims_[resv.hop.address] = {{resv.count - before, resv.spec.rate},
                                         now + resv.lifetime()};
        }
    }

    void forget(const IpAddress& node) { claims_.erase(node); }
    void clear() { claims_.clear(); }

    /// Returns whether any has timed out.
    bool expire(Duration now) {
        return std::erase_if(claims_, [now](const auto& one) { return one.second.ends <= now; }) !=
               0;
    }

    bool empty() const { return claims_.empty(); }

    std::optional<Answer> answer() const {
        std::optional<Answer> all;
        for (const auto& [node, claim] : claims_) {
            all = merged(all, claim.answer);
        }
        return all;
    }

    template <class Visit>
    void for_each_node(Visit visit) const {
        for (const auto& [node, claim] : claims_) {
            visit(node);
        }
    }

private:
    struct Claim {
        Answer answer;
        Duration ends;
    };

    std::map<IpAddress, Claim> claims_;
};

}  // namespace hoplax::streams
