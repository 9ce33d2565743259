#pragma once

#include <map>
#include <set>
#include <span>

#include "control/streams/admission.hpp"
#include "control/streams/message.hpp"
#include "control/streams/rules.hpp"

namespace hoplax::streams {

/// What a router has promised on each of its links: its ports, and its circuits with `reservable`.
class Bookings {
public:
    struct Part {
        /// A place among the links.
        std::size_t link = 0;
        Demand demand;

        friend bool operator==(const Part&, const Part&) = default;
    };

    /// One stream's, for one interface that it leaves by.
    struct Booking {
        InterfaceIndex in{};
        PortIndex port = 0;
        /// The port's, and then those of the circuits that it crosses, innermost first.
        std::vector<Part> parts;

        friend bool operator==(const Booking&, const Booking&) = default;
    };

    /// The streams that come to a link from one interface, with its share as their capacity.
    struct Side {
        Admission admission;
        /// As its streams were last told of it. It is at most the link's.
        double level = 1;
    };

    struct Link {
        /// On the wire.
        Rate reserved() const;

        Admission admission;
        double level = 1;
        Duration levelled_at = Duration::min();
        /// One that leaves by several VLANs is here as often.
        std::multiset<StreamKey> elastic;
        std::map<InterfaceIndex, Side> sides;
    };

    /// What a stream takes that goes this way.
    static Booking booking_for(const StreamKey& key, const Spec& spec, InterfaceIndex in,
                               InterfaceIndex out, const Rules& rules);

    /// Starts anew, with nothing booked.
    void reset(const Rules& rules);

    /// Books all parts or none. A refusal tells of the link with the least left, and is without
    /// its router.
    std::optional<Refusal> book(const StreamKey& key, const Booking& booking, double share);
    void cancel(const StreamKey& key, const Booking& booking);

    /// The elastic streams whose rate has changed since the last call.
    std::vector<StreamKey> relevel(Duration now);
    Rate rate_of(const Booking& booking, const Spec& spec) const;

    /// The ports', and then the circuits' in the order of `Rules::circuits`.
    const std::vector<Link>& links() const { return links_; }
    std::span<const Link> ports() const { return std::span(links_).first(ports_); }
    std::span<const Link> circuits() const { return std::span(links_).subspan(ports_); }

private:
    std::vector<Link> links_;
    std::size_t ports_ = 0;
    /// The links whose bookings have changed since they were levelled.
    std::set<std::size_t> unlevelled_;
};

}  // namespace hoplax::streams
