#include "control/kernel/ethtool.hpp"

#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

#include "control/kernel/links.hpp"
#include "os/descriptor.hpp"

namespace hoplax::kernel {
namespace {

template <class Command>
bool ethtool(const std::string& interface, Command& command) {
    const Descriptor any_socket(socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0));
    ifreq request{};
    interface.copy(request.ifr_name, IFNAMSIZ - 1);
    request.ifr_data = reinterpret_cast<char*>(&command);
    return ioctl(any_socket.get(), SIOCETHTOOL, &request) == 0;
}

struct Switch {
    std::uint32_t get;
    std::uint32_t set;
    std::uint32_t bit;
};

Switch switch_of(Offload offload) {
    switch (offload) {
        case Offload::tx_checksum:
            return {ETHTOOL_GTXCSUM, ETHTOOL_STXCSUM, 1};
        case Offload::tso:
            return {ETHTOOL_GTSO, ETHTOOL_STSO, 1};
        case Offload::gso:
            return {ETHTOOL_GGSO, ETHTOOL_SGSO, 1};
        case Offload::gro:
            return {ETHTOOL_GGRO, ETHTOOL_SGRO, 1};
        case Offload::rx_vlan:
            return {ETHTOOL_GFLAGS, ETHTOOL_SFLAGS, ETH_FLAG_RXVLAN};
        default:
            return {ETHTOOL_GFLAGS, ETHTOOL_SFLAGS, ETH_FLAG_LRO};
    }
}

}  // namespace

bool offload_is_on(const std::string& interface, Offload offload) {
    ethtool_value value{switch_of(offload).get, 0};
    return ethtool(interface, value) && (value.data & switch_of(offload).bit) != 0;
}

bool set_offload(const std::string& interface, Offload offload, bool on) {
    const auto [get, set, bit] = switch_of(offload);
    ethtool_value value{get, 0};
    ethtool(interface, value);
    value = {set, on ? value.data | bit : value.data & ~bit};
    return ethtool(interface, value);
}

std::optional<Rate> link_speed(const Link& link) {
    if (!link.kind.empty() && link.kind != "vlan" && link.kind != "bond") {
        return std::nullopt;
    }
    ethtool_cmd settings{};
    settings.cmd = ETHTOOL_GSET;
    const std::uint32_t megabits = ethtool(link.name, settings) ? ethtool_cmd_speed(&settings) : 0;
    if (megabits == 0 || megabits == static_cast<std::uint32_t>(SPEED_UNKNOWN)) {
        return std::nullopt;
    }
    return Rate{megabits * 1'000'000ULL};
}

Channels channels_of(const std::string& interface) {
    ethtool_channels now{ETHTOOL_GCHANNELS};
    ethtool(interface, now);
    return {now.rx_count, now.tx_count, now.combined_count, now.max_combined};
}

bool set_channels(const std::string& interface, const Channels& channels) {
    ethtool_channels next{ETHTOOL_GCHANNELS};
    ethtool(interface, next);
    next.cmd = ETHTOOL_SCHANNELS;
    next.rx_count = channels.rx;
    next.tx_count = channels.tx;
    next.combined_count = channels.combined;
    return ethtool(interface, next);
}

}  // namespace hoplax::kernel
