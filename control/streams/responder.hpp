#pragma once

#include <functional>
#include <map>
#include <set>

#include "control/streams/message.hpp"
#include "control/streams/setup_limit.hpp"

namespace hoplax::streams {

/// Answers the Paths that come to this machine, or to a group that it has joined.
class Responder {
public:
    /// `link` is Linux's index of the interface by which the Path came.
    using Send = std::function<void(const Message& message, const IpAddress& to, int link)>;
    using OwnAddress = std::function<IpAddress(const IpAddress& neighbour, int link)>;

    Responder(Send send, OwnAddress own_address)
        : send_(std::move(send)), own_address_(std::move(own_address)) {}

    /// A Path or its tear, which came with that TTL.
    Verdict take(const Message& message, int link, int ttl, Duration now);

    /// Withdraws from the streams of all other groups.
    void stay_in(const std::set<IpAddress>& groups, Duration now);
    bool is_in_a_group() const { return !of_groups_.empty(); }

private:
    struct Answered {
        Message resv;
        IpAddress to;
        int link;
        Duration ends;
    };

    Send send_;
    OwnAddress own_address_;
    SetupLimit limit_;
    std::map<StreamKey, Answered> of_groups_;
};

}  // namespace hoplax::streams
