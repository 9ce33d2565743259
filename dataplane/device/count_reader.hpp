#pragma once

#include <future>

#include "dataplane/device/driver.hpp"
#include "dataplane/device_counts.hpp"

namespace hoplax {

/// Reads a driver's counts without holding the control thread up. A VF has to ask its PF for them,
/// and waits two seconds for one that does not answer.
class CountReader {
public:
    /// They are from an earlier call while the driver is slow or fails.
    const DeviceCounts& read(Driver& driver, bool is_nic);

    /// No other call may be made on the driver meanwhile, but for the workers'.
    bool is_busy() const;
    void wait();

    /// For when the driver starts again from zero. Returns what it had counted.
    DeviceCounts take_and_clear();

private:
    DeviceCounts last_;
    std::future<std::optional<DeviceCounts>> reading_;
};

}  // namespace hoplax
