#pragma once

#include "dataplane/indices.hpp"
#include "dataplane/runtime/ring.hpp"
#include "dataplane/tables/rules/classifier.hpp"
#include "os/address.hpp"

namespace hoplax {

/// Reports the hosts that are further away than their rule's deadline, from the workers to the
/// control thread. It holds few, since the next packet will tell the same.
class LongPaths {
public:
    struct Sighting {
        IpAddress host;
        std::chrono::microseconds deadline;
        /// Its place in the IngressPolicy of `in`.
        rules::RuleIndex rule;
        InterfaceIndex in;
    };

    void report(const Sighting& seen) { ring_.push({&seen, 1}); }

    /// For the control thread: all that there are.
    void take(Batch<Sighting>& seen) { ring_.pop(seen); }

private:
    Ring<Sighting> ring_{burst_size};
};

}  // namespace hoplax
