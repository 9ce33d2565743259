#include "dataplane/sched/contest.hpp"

#include <algorithm>
#include <functional>

namespace hoplax::sched {

Contest::Contest(const Settings& settings, TickRate clock) {
    configure(settings, clock);
    enter(of_own_leaf_);
}

void Contest::configure(const Settings& settings, TickRate clock) {
    constexpr float longest_turn = 4096;
    of_own_leaf_.ticks_per_byte = ticks_per_byte(settings.rate, clock);
    turn_bytes_ = static_cast<std::uint64_t>(
        std::clamp(static_cast<float>(clock.ticks(settings.lead)) / of_own_leaf_.ticks_per_byte,
                   1.0F, longest_turn));
    puts_deadlines_first_ = !holds_best_effort(settings.policy);
    order_changes_ = name_of(settings.policy) == HopLaxity::name;
    patience_ = clock.ticks(std::chrono::microseconds(3));
    arbiter_ = ClassArbiter(settings.best_effort_share);
}

void Contest::enter(Contender& contender) {
    if (free_numbers_.empty()) {
        free_numbers_.push_back(static_cast<std::uint32_t>(contenders_.size()));
        contenders_.emplace_back();
        guaranteed_.reserve(contenders_.size());
        urgent_.reserve(contenders_.size());
        fair_.reserve(contenders_.size());
    }
    contender.number = free_numbers_.back();
    free_numbers_.pop_back();
    contenders_[contender.number] = &contender;
}

void Contest::leave(const Contender& contender) {
    free_numbers_.push_back(contender.number);
}

void Contest::set(Contender& contender, const Claim& claim, const Leaf& own, Ticks now) {
    if (contender.circuit == nullptr) {
        has_control_ = own.has_control();
    }
    if (claim.guaranteed_from != never) {
        guaranteed_.set(contender.number, claim.guaranteed_from, std::less());
    } else {
        guaranteed_.remove(contender.number, std::less());
    }

    if (claim.first != contender.first) {
        rank(contender, claim.first, own, now);
    }

    if (!claim.has_others && (claim.first == nullptr || urgent_.has(contender.number))) {
        fair_.remove(contender.number, std::less());
    } else if (!fair_.has(contender.number) || (fair_.top().member == contender.number &&
                                                fair_.top().key < contender.served_until)) {
        fair_.set(contender.number, std::max(contender.served_until, virtual_now_), std::less());
    }
}

void Contest::rank(Contender& contender, const Packet* first, const Leaf& own, Ticks now) {
    const auto before = [now](const Urgency& a, const Urgency& b) { return a.goes_before(b, now); };
    contender.first = first;
    if (const auto urgency = first != nullptr ? own.urgency(*first) : std::nullopt) {
        urgent_.set(contender.number, *urgency, before);
    } else {
        urgent_.remove(contender.number, before);
    }
}

std::vector<Contender*> Contest::forget_urgent() {
    std::vector<Contender*> all;
    for (const std::uint32_t number : urgent_.take_all()) {
        all.emplace_back(contenders_[number])->first = nullptr;
    }
    return all;
}

Claim Contest::claim() const {
    return {urgent_.empty() ? nullptr : contenders_[urgent_.top().member]->first, !fair_.empty(),
            guaranteed_.empty() ? never : guaranteed_.top().key};
}

Bid Contest::bid(Ticks now) const {
    return {has_control_ ? -never : claim().guaranteed_from,
            urgent_.empty() ? never : urgent_.top().key.rank_at(now),
            fair_.empty() ? never : fair_.top().key};
}

Contest::Choice Contest::choose(Ticks now) {
    const ClassArbiter::Waiting waiting{.control = has_control_,
                                        .deadline = !urgent_.empty(),
                                        .best_effort_bytes = best_effort_bytes()};
    const TrafficClass its_class = arbiter_.choose(waiting).traffic_class;
    if (its_class == TrafficClass::control) {
        return {of_own_leaf_, Band::control, waiting};
    }
    if (is_owed(now)) {
        return {*contenders_[guaranteed_.top().member], Band::guaranteed, waiting};
    }
    if (its_class == TrafficClass::deadline) {
        return {*contenders_[urgent_.top().member], Band::urgent, waiting};
    }
    virtual_now_ = fair_.top().key;
    return {*contenders_[fair_.top().member], Band::fair, waiting};
}

std::array<const Contender*, 2> Contest::runners_up(Band band) const {
    const auto [one, other] = band == Band::fair         ? fair_.runners_up()
                              : band == Band::urgent     ? urgent_.runners_up()
                              : band == Band::guaranteed ? guaranteed_.runners_up()
                                                         : std::array{0U, 0U};
    return {contenders_[one], contenders_[other]};
}

void Contest::charge(const Choice& turn, std::uint64_t bytes) {
    const auto sent = static_cast<std::int64_t>(bytes);
    switch (turn.band) {
        case Band::control:
            return arbiter_.sent(TrafficClass::control, sent, turn.waiting);
        case Band::guaranteed:
            return arbiter_.sent_out_of_turn(sent);
        case Band::urgent:
            return arbiter_.sent(TrafficClass::deadline, sent, turn.waiting);
        case Band::fair:
            turn.winner.served_until =
                virtual_now_ +
                static_cast<Ticks>(static_cast<float>(sent) * turn.winner.ticks_per_byte);
            return arbiter_.sent(TrafficClass::best_effort, sent, turn.waiting);
    }
}

}  // namespace hoplax::sched
