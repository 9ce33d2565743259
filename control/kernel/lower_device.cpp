#include "control/kernel/lower_device.hpp"

#include <utility>

#include "control/kernel/bpf.hpp"
#include "control/kernel/groups.hpp"
#include "control/kernel/xdp_channels.hpp"
#include "os/error.hpp"

namespace hoplax::kernel {

Link LowerDevice::inspect(Netlink& netlink, const DeviceName& device) {
    const auto link = find_link(netlink, device.interface);
    if (!link) {
        throw InputError("there is no interface {}; `ip link` lists them", device.interface);
    }
    if (!link->is_ethernet) {
        throw InputError("{} is not an Ethernet interface", device.interface);
    }
    if (const auto addresses = addresses_of(netlink, link->index); !addresses.empty()) {
        throw InputError(
            "{0} has the address {1}, so Linux is using it; move that to the port's "
            "`addresses`, and run `ip address del {1} dev {0}`",
            device.interface, addresses.front().prefix.text());
    }
    return *link;
}

LowerDevice::LowerDevice(Netlink& netlink, const DeviceName& device, unsigned channels)
    : netlink_(netlink), quiet_(netlink, inspect(netlink, device)) {
    const Link& found = quiet_.as_found();
    turn_off(Offload::gro);
    turn_off(Offload::lro);
    quiet_.later([this, &found] {
        set_mtu(netlink_, index(), found.mtu);
        set_all_multicast(netlink_, index(), found.all_multicast);
        set_extra_macs({});
        set_enabled(netlink_, index(), found.enabled);
        if (link()->mac != found.mac) {
            set_mac(netlink_, index(), found.mac);
        }
    });
    if (device.kind == DeviceName::Kind::af_xdp && device.arguments.empty()) {
        fit_channels_for_xdp(netlink, quiet_, channels);
    }
    set_all_multicast(netlink, index(), true);
    if (const int error = set_enabled(netlink, index(), true)) {
        throw Failure("cannot bring {} up: {}", found.name, error_text(error));
    }
    if (device.kind != DeviceName::Kind::af_xdp) {
        // Or connection tracking would join its fragments, unpoliced, to those from the twin.
        quiet_.later(
            [attachment = std::make_shared<Descriptor>(attach_own_frames_drop(index()))] {});
    }
    if (found.kind == "veth" && device.kind != DeviceName::Kind::af_xdp) {
        have_peer_segment();
    }
}

void LowerDevice::turn_off(Offload offload) {
    const std::string& name = quiet_.as_found().name;
    if (offload_is_on(name, offload) && set_offload(name, offload, false)) {
        quiet_.later([&name, offload] { set_offload(name, offload, true); });
    }
}

void LowerDevice::carry_vlans() {
    turn_off(Offload::rx_vlan);
    set_promiscuous(netlink_, index(), true);  // which lifts a NIC's filter on VLANs
    quiet_.later([this] { set_promiscuous(netlink_, index(), quiet_.as_found().promiscuous); });
}

std::vector<MacAddress> LowerDevice::set_extra_macs(const std::vector<MacAddress>& macs) {
    for (const MacAddress mac : extra_macs_) {
        if (std::ranges::count(macs, mac) == 0) {
            set_extra_mac(mac, false);
        }
    }
    const std::vector<MacAddress> former = std::exchange(extra_macs_, {});
    std::vector<MacAddress> refused;
    for (const MacAddress mac : macs) {
        const bool is_taken = std::ranges::count(former, mac) != 0 || set_extra_mac(mac, true);
        (is_taken ? extra_macs_ : refused).push_back(mac);
    }
    return refused;
}

bool LowerDevice::set_extra_mac(MacAddress mac, bool wanted) {
    return mac.is_group() ? set_group(quiet_.as_found().name, mac, wanted)
                          : kernel::set_extra_mac(netlink_, index(), mac, wanted) == 0;
}

/// A veth's peer sends TCP in segments of up to 64 kB, but not towards an XDP program. Where none
/// can be attached, the daemon names the offload once it sees such a segment.
void LowerDevice::have_peer_segment() {
    const auto attachment = std::make_shared<Descriptor>(attach_idle_xdp_program(index()));
    quiet_.later([attachment] {});
}

}  // namespace hoplax::kernel
