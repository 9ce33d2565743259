#include "control/streams/bookings.hpp"

#include <cmath>
#include <utility>

#include "dataplane/wire/vlan.hpp"

namespace hoplax::streams {
namespace {

/// Levels go in steps, or each call that came to a busy link would have all senders told.
constexpr double level_step = 1.0 / 64;

double side_level(const Bookings::Side& side, double of_link) {
    return std::min(std::floor(side.admission.level() / level_step) * level_step, of_link);
}

/// The highest at which all fit, with each side held to its share.
double link_level(const Bookings::Link& link) {
    const auto fits = [&](double level) {
        Rate taken;
        for (const auto& [in, side] : link.sides) {
            taken.bits_per_second +=
                side.admission.taken_at(side_level(side, level)).bits_per_second;
        }
        return taken <= link.admission.capacity().value_or(taken);
    };
    double level = 1;
    while (!fits(level)) {
        level -= level_step;
    }
    return level;
}

std::optional<Refusal> admit_to(Bookings::Link& link, InterfaceIndex in, Demand demand,
                                double share) {
    const Admission empty(Portion{{}, share}.of(link.admission.capacity()));
    Admission& side =
        link.sides.try_emplace(in, Bookings::Side{empty, link.level}).first->second.admission;
    if (!side.admit(demand)) {
        return side.left() < link.admission.left()
                   ? Refusal{{}, Refusal::Cause::port_share, side.left()}
                   : Refusal{{}, Refusal::Cause::full, link.admission.left()};
    }
    if (!link.admission.admit(demand)) {
        side.release(demand);
        return Refusal{{}, Refusal::Cause::full, link.admission.left()};
    }
    return std::nullopt;
}

}  // namespace

Rate Bookings::Link::reserved() const {
    Rate taken;
    for (const auto& [in, side] : sides) {
        taken.bits_per_second += side.admission.taken_at(side.level).bits_per_second;
    }
    return taken;
}

Bookings::Booking Bookings::booking_for(const StreamKey& key, const Spec& spec, InterfaceIndex in,
                                        InterfaceIndex out, const Rules& rules) {
    const auto demand_with = [&](sched::Framing framing) {
        return Demand::of(spec, key.family(), framing, rules[out].is_vlan ? VlanTags::tag_size : 0);
    };
    Booking booking{in, rules[out].port};
    booking.parts.push_back({booking.port, demand_with(sched::Framing(rules.port_of(out).queue))});
    if (rules.circuits) {
        for (const std::size_t one : rules.circuits->crossed_by(key, out)) {
            booking.parts.push_back(
                {rules.ports.size() + one, demand_with(rules.circuits->all()[one].framing)});
        }
    }
    return booking;
}

void Bookings::reset(const Rules& rules) {
    links_.clear();
    unlevelled_.clear();
    ports_ = rules.ports.size();
    for (const Rules::Port& port : rules.ports) {
        links_.push_back({Admission(port.reservable)});
    }
    if (rules.circuits) {
        for (const ReservableCircuits::Circuit& circuit : rules.circuits->all()) {
            links_.push_back({Admission(circuit.reservable)});
        }
    }
}

std::optional<Refusal> Bookings::book(const StreamKey& key, const Booking& booking, double share) {
    Booking taken{booking.in, booking.port};
    std::optional<Refusal> tightest;
    for (const Part& part : booking.parts) {
        Link& link = links_[part.link];
        unlevelled_.insert(part.link);
        if (const auto refusal = admit_to(link, booking.in, part.demand, share)) {
            tightest = tightest && tightest->left <= refusal->left ? tightest : refusal;
            continue;
        }
        taken.parts.push_back(part);
        if (part.demand.least != part.demand.most) {
            link.elastic.insert(key);
        }
    }
    if (tightest) {
        cancel(key, taken);
    }
    return tightest;
}

void Bookings::cancel(const StreamKey& key, const Booking& booking) {
    for (const auto& [place, demand] : booking.parts) {
        Link& link = links_[place];
        unlevelled_.insert(place);
        link.admission.release(demand);
        link.sides.at(booking.in).admission.release(demand);
        if (demand.least != demand.most) {
            link.elastic.erase(link.elastic.find(key));
        }
    }
}

std::vector<StreamKey> Bookings::relevel(Duration now) {
    constexpr std::chrono::milliseconds pause(20);
    std::vector<StreamKey> changed;
    std::erase_if(unlevelled_, [&](std::size_t place) {
        Link& link = links_[place];
        if (now < link.levelled_at + pause) {
            return false;
        }
        link.level = link_level(link);
        bool has_changed = false;
        for (auto& [in, side] : link.sides) {
            const double level = side_level(side, link.level);
            has_changed |= std::exchange(side.level, level) != level;
        }
        if (has_changed) {
            link.levelled_at = now;
            changed.insert(changed.end(), link.elastic.begin(), link.elastic.end());
        }
        return true;
    });
    return changed;
}

Rate Bookings::rate_of(const Booking& booking, const Spec& spec) const {
    Rate least = spec.rate;
    for (const auto& [place, demand] : booking.parts) {
        const Side& side = links_[place].sides.at(booking.in);
        least = std::min(least, side.admission.rate_at(side.level, spec, demand));
    }
    return least;
}

}  // namespace hoplax::streams
