#pragma once

#include <map>

#include "os/udp.hpp"
#include "text/units.hpp"

namespace hoplax {

/// The receivers of a group, as their messages tell a sender of them.
class GroupMembers {
public:
    using Time = std::chrono::steady_clock::time_point;

    /// While it is full, the members that are still there keep their places.
    static constexpr std::size_t most = 1024;

    struct Member {
        int routers = 0;
        /// Unless it is heard from again.
        Time leaves_at;
        Time first_heard;
        Time last_heard;
        /// The packets that it got of each flow that it has seen end.
        std::map<std::uint32_t, std::uint32_t> received;
    };

    /// A `lifetime` of zero, as earlier releases give, has no end.
    void note_path(const Endpoint& from, int routers, Duration lifetime, Time now) {
        if (members_.size() == most && !members_.contains(from)) {
            std::erase_if(members_, [&](const auto& one) { return one.second.leaves_at <= now; });
        }
        if (members_.size() < most || members_.contains(from)) {
            Member& member = members_.try_emplace(from, Member{.first_heard = now}).first->second;
            member.routers = routers;
            member.leaves_at = lifetime.count() == 0 ? Time::max() : now + lifetime;
            member.last_heard = now;
            forget_forerunners(from.address, member.first_heard, now);
        }
    }

    void note_received(const Endpoint& from, std::uint32_t flow, std::uint32_t packets) {
        if (const auto member = members_.find(from); member != members_.end()) {
            member->second.received[flow] = packets;
        }
    }

    /// The routers on the way to the furthest one that is there, if any is (thesis 4.2.1.2).
    std::optional<int> furthest(Time now) const {
        std::optional<int> greatest;
        for (const auto& [endpoint, member] : members_) {
            greatest = member.leaves_at > now ? std::max(greatest, std::optional(member.routers))
                                              : greatest;
        }
        return greatest;
    }

    /// Whether all that are there, and would say so, have seen the flow end.
    bool have_all_heard_end(std::uint32_t flow, Time now) const {
        return std::ranges::all_of(members_, [&](const auto& one) {
            const Member& member = one.second;
            return member.leaves_at <= now || member.leaves_at == Time::max() ||
                   member.received.contains(flow);
        });
    }

    /// With those that have left.
    const std::map<Endpoint, Member>& members() const { return members_; }

private:
    /// A receiver that is started again answers from a new port, and takes its own place.
    void forget_forerunners(const IpAddress& host, Time started, Time now) {
        for (auto one = members_.lower_bound({host});
             one != members_.end() && one->first.address == host;) {
            const bool is_replaced =
                one->second.last_heard < started && one->second.leaves_at <= now;
            one = is_replaced ? members_.erase(one) : std::next(one);
        }
    }

    std::map<Endpoint, Member> members_;
};

}  // namespace hoplax
