#pragma once

#include <linux/net_tstamp.h>
#include <sys/socket.h>

#include <ctime>
#include <memory>
#include <optional>
#include <string>

#include "ipopt/short_ntp.hpp"
#include "os/descriptor.hpp"
#include "text/units.hpp"

namespace hoplax {

/// Puts a NIC's timestamps on the system's clock, so the NIC's own need not be synchronised.
class NicClock {
public:
    /// Has the NIC stamp all that it receives and what it is asked to send, until this goes. Throws
    /// Failure, with the reason, if it cannot.
    explicit NicClock(const std::string& interface);

    /// For stamps by another of Linux's clocks.
    explicit NicClock(clockid_t clock) : clock_(clock) {}

    NicClock(const NicClock&) = delete;
    NicClock& operator=(const NicClock&) = delete;
    ~NicClock();

    /// The NIC's stamp in an SCM_TIMESTAMPING message, if it has one.
    std::optional<WallTime> time_in(const cmsghdr& message);

private:
    void compare_clocks();

    std::string interface_;
    std::optional<hwtstamp_config> former_;
    Descriptor device_;
    clockid_t clock_ = 0;
    WallTime compared_at_;
    /// Of the system's clock over the NIC's.
    Duration lead_{};
};

/// Null, with a warning that ends in `instead`, if the interface has no timestamps.
std::unique_ptr<NicClock> nic_clock_of(const std::string& interface, std::string_view instead);

}  // namespace hoplax
