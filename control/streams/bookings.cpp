#include "control/streams/bookings.hpp"

#include <cmath>

namespace hoplax::streams {
namespace {

/// In steps, or each call that came to a busy link would have all senders told.
double stepped_level(const Admission& admission) {
    return std::floor(admission.level() * 64) / 64;
}

}  // namespace

void Bookings::reset(const Rules& rules) {
    links_.clear();
    for (const Rules::Port& port : rules.ports) {
        links_.push_back({Admission(port.reservable)});
    }
}

std::optional<Refusal> Bookings::book(const StreamKey& key, const Booking& booking, double share) {
    Link& link = links_[booking.port];
    std::uint64_t& taken = link.taken_by[booking.in];
    if (const auto capacity = link.admission.capacity()) {
        const Rate of_share{
            static_cast<std::uint64_t>(share * static_cast<double>(capacity->bits_per_second)) -
            taken};
        if (of_share < link.admission.left() && of_share < Rate{booking.demand.least}) {
            return Refusal{{}, Refusal::Cause::port_share, of_share};
        }
    }
    if (!link.admission.admit(booking.demand)) {
        return Refusal{{}, Refusal::Cause::full, link.admission.left()};
    }
    taken += booking.demand.least;
    if (booking.demand.least != booking.demand.most) {
        link.elastic.insert(key);
    }
    return std::nullopt;
}

void Bookings::cancel(const StreamKey& key, const Booking& booking) {
    Link& link = links_[booking.port];
    link.admission.release(booking.demand);
    link.taken_by[booking.in] -= booking.demand.least;
    if (booking.demand.least != booking.demand.most) {
        link.elastic.erase(link.elastic.find(key));
    }
}

std::vector<StreamKey> Bookings::relevel(Duration now) {
    constexpr std::chrono::milliseconds pause(20);
    std::vector<StreamKey> changed;
    for (Link& link : links_) {
        if (const double level = stepped_level(link.admission);
            level != link.level && now >= link.levelled_at + pause) {
            link.level = level;
            link.levelled_at = now;
            changed.insert(changed.end(), link.elastic.begin(), link.elastic.end());
        }
    }
    return changed;
}

Rate Bookings::rate_on(PortIndex port, const Spec& spec) const {
    return Admission::rate_at(links_[port].level, spec);
}

}  // namespace hoplax::streams
