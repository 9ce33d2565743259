#pragma once

#include "dataplane/counters.hpp"
#include "dataplane/indices.hpp"
#include "dataplane/runtime/ring.hpp"
#include "dataplane/tables/recent_flows.hpp"
#include "dataplane/tables/rules/classifier.hpp"
#include "os/address.hpp"

namespace hoplax {

/// The flows that go on without the option, since some of their packets cannot take it. With it
/// on the others, the next router would serve a flow in two classes, and out of order.
class UnmarkedFlows : public RecentFlows {
public:
    /// Longer than the time between a video's key frames.
    static constexpr std::chrono::seconds memory{30};

    /// For sightings that the control thread has yet to take.
    static constexpr unsigned slots = 256;

    /// The packet that made a flow one of these.
    struct Sighting {
        IpAddress source;
        IpAddress destination;
        std::uint16_t source_port;
        std::uint16_t destination_port;
        std::uint16_t length;
        std::uint16_t mtu;
        /// Its place in the IngressPolicy of `in`, or `no_rule` for a stream.
        rules::RuleIndex rule;
        InterfaceIndex in;
        std::uint8_t protocol;
        /// The counter that it went to.
        Stat cause;
    };

    UnmarkedFlows() : RecentFlows(memory) {}

    void report(const Sighting& seen) { ring_.push({&seen, 1}); }

    /// For the control thread. Returns whether there were any.
    bool take(Batch<Sighting>& seen) { return ring_.pop(seen); }

private:
    Ring<Sighting> ring_{slots};
};

}  // namespace hoplax
