#include "tools/traffic/nic_clock.hpp"

#include <fcntl.h>
#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <sys/ioctl.h>

#include <cstring>

#include "ipopt/short_ntp.hpp"
#include "os/log.hpp"
#include "os/timespec.hpp"

namespace hoplax {
namespace {

using namespace std::chrono_literals;

bool ask_driver(const std::string& interface, unsigned long what, void* data) {
    ifreq request{};
    interface.copy(request.ifr_name, IFNAMSIZ - 1);
    request.ifr_data = static_cast<char*>(data);
    return ioctl(udp_socket().get(), what, &request) == 0;
}

/// As clock_gettime(2) defines it.
clockid_t clock_of(const Descriptor& device) {
    return static_cast<clockid_t>(~static_cast<unsigned>(device.get()) << 3 | 3);
}

}  // namespace

NicClock::NicClock(const std::string& interface) : interface_(interface) {
    ethtool_ts_info abilities{.cmd = ETHTOOL_GET_TS_INFO};
    if (!ask_driver(interface, SIOCETHTOOL, &abilities) || abilities.phc_index < 0 ||
        (abilities.rx_filters & 1 << HWTSTAMP_FILTER_ALL) == 0) {
        throw Failure("{} cannot stamp every packet (see `ethtool -T`)", interface);
    }
    const std::string path = fmt::format("/dev/ptp{}", abilities.phc_index);
    device_ = Descriptor(check(open(path.c_str(), O_RDONLY | O_CLOEXEC), "read {}", path));
    clock_ = clock_of(device_);
    hwtstamp_config now{};
    ask_driver(interface, SIOCGHWTSTAMP, &now);
    // A one-step mode that ptp4l has set stamps our packets as well.
    hwtstamp_config wanted{now.flags, std::max<int>(now.tx_type, HWTSTAMP_TX_ON),
                           HWTSTAMP_FILTER_ALL};
    if (now.tx_type != wanted.tx_type || now.rx_filter != wanted.rx_filter) {
        check(ask_driver(interface, SIOCSHWTSTAMP, &wanted) ? 0 : -1,
              "turn on the timestamps of {}", interface);
        former_ = now;
    }
}

NicClock::~NicClock() {
    try {
        if (former_) {
            ask_driver(interface_, SIOCSHWTSTAMP, &*former_);
        }
    } catch (const std::exception& error) {
        log::warning("{}", error.what());
    }
}

std::optional<WallTime> NicClock::time_in(const cmsghdr& message) {
    std::array<timespec, 3> stamps{};
    std::memcpy(stamps.data(), CMSG_DATA(&message), sizeof stamps);
    const Duration stamp = from_timespec(stamps.back());
    if (stamp == 0s) {
        return std::nullopt;
    }
    // At 100 ppm, the clocks part by a microsecond in that time.
    if (std::chrono::abs(wall_now() - compared_at_) > 10ms) {
        compare_clocks();
    }
    return WallTime(stamp + lead_);
}

/// By the quickest of a few readings, as phc2sys does.
void NicClock::compare_clocks() {
    Duration quickest = Duration::max();
    for (int reading = 0; reading < 5; ++reading) {
        timespec there{};
        const WallTime before = wall_now();
        check(clock_gettime(clock_, &there), "read the NIC's clock");
        compared_at_ = wall_now();
        if (const Duration taken = compared_at_ - before; taken < quickest) {
            quickest = taken;
            lead_ = (before + taken / 2).time_since_epoch() - from_timespec(there);
        }
    }
}

std::unique_ptr<NicClock> nic_clock_of(const std::string& interface, std::string_view instead) {
    if (if_nametoindex(interface.c_str()) == 0) {
        throw InputError("there is no interface {}; `ip link` lists them", interface);
    }
    try {
        return std::make_unique<NicClock>(interface);
    } catch (const Failure& failure) {
        log::warning("{}; {}", failure.what(), instead);
        return nullptr;
    }
}

}  // namespace hoplax
