#pragma once

#include "os/address.hpp"
#include "os/process.hpp"
#include "text/units.hpp"

namespace hoplax {

/// The system's `ping`, which runs beside other work.
class Pings {
public:
    struct Result {
        std::size_t lost = 0;
        /// Round trips in milliseconds, shortest first. That of a lost one is infinite.
        std::vector<double> times;

        double median() const { return times.at(times.size() / 2); }
    };

    /// Starts to send 20 a second, for so long.
    Pings(const NetNamespace& from, const IpAddress& to, Duration duration);

    /// Waits for the last answers, or for a few seconds if any is missing.
    Result finish();

private:
    std::size_t count_;
    Process ping_;
};

}  // namespace hoplax
