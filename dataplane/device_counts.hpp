#pragma once

#include <cstdint>
#include <map>
#include <string>

#include "dataplane/drop_reason.hpp"

namespace hoplax {

/// What a device has counted by itself.
struct DeviceCounts {
    std::uint64_t sent = 0;
    std::uint64_t overruns = 0;
    std::uint64_t rx_errors = 0;
    std::uint64_t tx_errors = 0;
    /// Those of a NIC's own counters that tell of losses or pauses, and are not zero.
    std::map<std::string, std::uint64_t> troubles;

    DeviceCounts& operator+=(const DeviceCounts& more) {
        sent += more.sent;
        overruns += more.overruns;
        rx_errors += more.rx_errors;
        tx_errors += more.tx_errors;
        for (const auto& [name, count] : more.troubles) {
            troubles[name] += count;
        }
        return *this;
    }

    void add_to(auto& counts) const {
        counts[DropReason::device_overrun] += overruns;
        counts[DropReason::device_rx_error] += rx_errors;
        counts[DropReason::device_tx_error] += tx_errors;
    }
};

}  // namespace hoplax
