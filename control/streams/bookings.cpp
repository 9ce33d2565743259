#include "control/streams/bookings.hpp"

#include <cmath>
#include <utility>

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

}  // namespace

Rate Bookings::Link::reserved() const {
    Rate taken;
    for (const auto& [in, side] : sides) {
        taken.bits_per_second += side.admission.taken_at(side.level).bits_per_second;
    }
    return taken;
}

void Bookings::reset(const Rules& rules) {
    links_.clear();
    for (const Rules::Port& port : rules.ports) {
        links_.push_back({Admission(port.reservable)});
    }
}

std::optional<Refusal> Bookings::book(const StreamKey& key, const Booking& booking, double share) {
    Link& link = links_[booking.port];
    const Admission empty(Portion{{}, share}.of(link.admission.capacity()));
    Admission& side =
        link.sides.try_emplace(booking.in, Side{empty, link.level}).first->second.admission;
    if (!side.admit(booking.demand)) {
        return side.left() < link.admission.left()
                   ? Refusal{{}, Refusal::Cause::port_share, side.left()}
                   : Refusal{{}, Refusal::Cause::full, link.admission.left()};
    }
    if (!link.admission.admit(booking.demand)) {
        side.release(booking.demand);
        return Refusal{{}, Refusal::Cause::full, link.admission.left()};
    }
    if (booking.demand.least != booking.demand.most) {
        link.elastic.insert(key);
    }
    return std::nullopt;
}

void Bookings::cancel(const StreamKey& key, const Booking& booking) {
    Link& link = links_[booking.port];
    link.admission.release(booking.demand);
    link.sides.at(booking.in).admission.release(booking.demand);
    if (booking.demand.least != booking.demand.most) {
        link.elastic.erase(link.elastic.find(key));
    }
}

std::vector<StreamKey> Bookings::relevel(Duration now) {
    constexpr std::chrono::milliseconds pause(20);
    std::vector<StreamKey> changed;
    for (Link& link : links_) {
        if (now < link.levelled_at + pause) {
            continue;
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
    }
    return changed;
}

Rate Bookings::rate_of(const Booking& booking, const Spec& spec) const {
    const Side& side = links_[booking.port].sides.at(booking.in);
    return side.admission.rate_at(side.level, spec, booking.demand);
}

}  // namespace hoplax::streams
