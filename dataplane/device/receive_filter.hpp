#pragma once

#include <optional>
#include <vector>

#include "dataplane/device/driver.hpp"
#include "dataplane/device/quirks.hpp"

namespace hoplax {

/// Has a device take frames for other MACs than its own: multicast groups, and VRRP's.
class ReceiveFilter {
public:
    /// Takes effect at the next `update` or `restore`.
    void want(std::vector<MacAddress> macs) { wanted_ = std::move(macs); }

    void update(Driver& driver, const Quirks& quirks);

    /// For a device that has just started.
    void restore(Driver& driver, const Quirks& quirks);

    /// Those that it may not get.
    const std::vector<MacAddress>& refused() const { return refused_; }

private:
    void name_groups(Driver& driver, const Quirks& quirks, std::vector<MacAddress> groups);

    std::vector<MacAddress> wanted_;
    std::vector<MacAddress> added_;
    std::vector<MacAddress> refused_;
    /// None while the device has not been told any.
    std::optional<std::vector<MacAddress>> named_;
    bool takes_all_groups_ = false;
};

}  // namespace hoplax
