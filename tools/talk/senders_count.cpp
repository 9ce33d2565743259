#include "tools/talk/senders_count.hpp"

#include <algorithm>

namespace hoplax::talk {

void SendersCount::take(std::int64_t number, Duration length, Duration arrived) {
    // By the times of arrival, since RTCP is read before the packets that came with it.
    const bool follows_report = first_arrived_ && member_.sender && !member_.ended &&
                                last_arrived_ <= member_.sender_arrived &&
                                member_.sender_arrived < arrived;
    if (follows_report) {
        // The least, since a report that overtakes packets makes it too high.
        const std::int64_t latest = estimate(std::max<std::int64_t>(number - highest_ - 1, 0));
        least_estimate_ = std::min(least_estimate_.value_or(latest), latest);
    }
    first_arrived_ = first_arrived_.value_or(arrived);
    last_arrived_ = arrived;
    packet_time_ = std::max(packet_time_, length);
    highest_ = std::max(highest_, number);
}

std::int64_t SendersCount::estimate(std::int64_t missing) const {
    const std::int64_t had_time_for =
        (member_.sender_arrived - last_arrived_) / std::max(packet_time_, Duration(1));
    return member_.sender->packets - (highest_ + 1) -
           std::clamp<std::int64_t>(had_time_for, 0, missing);
}

SendersCount::Head SendersCount::head(std::int64_t first) const {
    if (!member_.sender || !first_arrived_) {
        return {};
    }
    std::optional<std::int64_t> known = exact_ ? exact_ : least_estimate_;
    if (known && !exact_ && member_.sender_arrived >= last_arrived_) {
        known = std::min(*known, estimate(0));  // it counts all that has come
    }
    const std::int64_t before_zero = known ? *known
                                     : member_.sender_arrived < *first_arrived_
                                         ? member_.sender->packets
                                         : estimate(member_.sender->packets);
    const std::int64_t before = std::max<std::int64_t>(before_zero + first, 0);
    if (prelude_.has_other_flow) {
        return {.left_out = before, .is_in_doubt = !known && before != 0};
    }
    // All that was sent after the first sign of the source should have come. So should the rest, if
    // it fits into the time for which the listener had been waiting.
    const bool was_announced =
        member_.first_count && member_.first_count->arrived < *first_arrived_;
    const Member::Count sign =
        was_announced ? *member_.first_count : Member::Count{before, *first_arrived_};
    const bool began_later = sign.packets * packet_time_ <= sign.arrived;
    const std::int64_t unheard = began_later ? 0 : std::min(sign.packets, before);
    const std::int64_t left_out = std::min(unheard + prelude_.unplayed, before);
    return {before - left_out, unheard, left_out, !known && !was_announced && unheard != 0};
}

}  // namespace hoplax::talk
