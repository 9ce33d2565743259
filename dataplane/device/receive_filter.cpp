#include "dataplane/device/receive_filter.hpp"

#include <cerrno>

namespace hoplax {
namespace {

/// Neighbour discovery and routing protocols: all of IPv6, and 224.0.0.0/24.
bool is_control_group(MacAddress group) {
    const auto bytes = group.bytes();
    return bytes[0] == 0x33 || (bytes[3] == 0 && bytes[4] == 0);
}

}  // namespace

void ReceiveFilter::restore(Driver& driver, const Quirks& quirks) {
    // Linux picks out the groups that the twin has joined.
    takes_all_groups_ = (driver.take_all_multicast() == 0 || driver.take_everything() == 0) &&
                        !quirks.must_name_groups;
    for (const MacAddress mac : added_) {
        driver.set_extra_mac(mac, false);  // or DPDK would take it for still being there
    }
    added_.clear();
    named_.reset();
    update(driver, quirks);
}

void ReceiveFilter::update(Driver& driver, const Quirks& quirks) {
    refused_.clear();
    std::erase_if(added_, [&](MacAddress mac) {
        return std::ranges::count(wanted_, mac) == 0 && driver.set_extra_mac(mac, false) <= 0;
    });
    std::vector<MacAddress> groups;
    for (const MacAddress mac : wanted_) {
        if (mac.is_group()) {
            groups.push_back(mac);
        } else if (std::ranges::count(added_, mac) != 0) {
            continue;
        } else if (mac != any_station && driver.set_extra_mac(mac, true) == 0) {
            added_.push_back(mac);
        } else if (driver.take_everything() != 0 || quirks.must_name_groups) {
            refused_.push_back(mac);
        }
    }
    if (!takes_all_groups_ && groups != named_) {
        name_groups(driver, quirks, std::move(groups));
    }
}

/// A VF has few places, and only its PF knows how many.
void ReceiveFilter::name_groups(Driver& driver, const Quirks& quirks,
                                std::vector<MacAddress> groups) {
    named_ = groups;
    std::ranges::stable_partition(groups, is_control_group);
    std::size_t count = std::min<std::size_t>(groups.size(), quirks.most_groups);
    for (;; count = count * 3 / 4) {
        const int result = driver.set_groups(std::span(groups).first(count));
        if (result == -ENOTSUP && !quirks.must_name_groups) {
            return;  // it has no filter
        }
        if (result == 0 || count == 0) {
            break;
        }
    }
    if (count != groups.size()) {
        named_.reset();  // a place may have come free by the next time
        std::ranges::copy(std::span(groups).subspan(count), std::back_inserter(refused_));
    }
}

}  // namespace hoplax
