#pragma once

#include <map>
#include <set>

#include "control/streams/admission.hpp"
#include "control/streams/message.hpp"
#include "control/streams/rules.hpp"

namespace hoplax::streams {

/// What a router has promised on each of its ports.
class Bookings {
public:
    /// One stream's, on one port.
    struct Booking {
        InterfaceIndex in{};
        PortIndex port = 0;
        Demand demand;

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

    /// Starts anew, with nothing booked.
    void reset(const Rules& rules);

    /// A refusal is left without its router.
    std::optional<Refusal> book(const StreamKey& key, const Booking& booking, double share);
    void cancel(const StreamKey& key, const Booking& booking);

    /// The elastic streams whose rate has changed since the last call.
    std::vector<StreamKey> relevel(Duration now);
    Rate rate_of(const Booking& booking, const Spec& spec) const;

    const std::vector<Link>& links() const { return links_; }

private:
    std::vector<Link> links_;
};

}  // namespace hoplax::streams
