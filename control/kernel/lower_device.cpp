#include "control/kernel/lower_device.hpp"

#include <fcntl.h>

#include <future>

#include "control/kernel/bpf.hpp"
#include "control/kernel/xdp_channels.hpp"
#include "os/error.hpp"
#include "os/log.hpp"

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
    : netlink_(netlink), quiet_(netlink, inspect(netlink, device)), extra_macs_(index()) {
    const Link& found = quiet_.as_found();
    const bool is_xdp = device.kind == DeviceName::Kind::af_xdp;
    quiet_.turn_off(Offload::gro);
    quiet_.turn_off(Offload::lro);
    quiet_.note_link_settings();
    if (is_xdp) {
        quiet_.note_xdp_program();
    }
    if (is_xdp && device.arguments.empty()) {
        fit_channels_for_xdp(netlink, quiet_, channels);
    }
    set_all_multicast(netlink, index(), true);
    if (const int error = set_enabled(netlink, index(), true)) {
        throw Failure("cannot bring {} up: {}", found.name, error_text(error));
    }
    if (!is_xdp) {
        // Or connection tracking would join its fragments, unpoliced, to those from the twin.
        quiet_.hold(attach_own_frames_drop(index()));
    }
    if (!is_xdp && found.kind == "veth") {
        // Its peer sends TCP in segments of up to 64 kB, but not towards an XDP program. Where none
        // can be attached, the daemon names the offload once it sees such a segment.
        quiet_.hold(attach_idle_xdp_program(index()));
    }
}

void LowerDevice::carry_vlans() {
    quiet_.turn_off(Offload::rx_vlan);
    quiet_.note({{"promisc", quiet_.as_found().promiscuous}});
    set_promiscuous(netlink_, index(), true);  // which lifts a NIC's filter on VLANs
}

void LowerDevice::close_last(int socket) {
    quiet_.hold(Descriptor(fcntl(socket, F_DUPFD_CLOEXEC, 0)));
}

void LowerDevice::give_back(Netlink& netlink) {
    extra_macs_ = Memberships(index());
    quiet_.give_back(netlink);
}

LowerDevices::~LowerDevices() {
    std::vector<std::future<void>> under_way;
    try {
        for (const auto& device : *this) {
            if (device) {
                under_way.push_back(std::async(std::launch::async, [&device] {
                    Netlink own;
                    device->give_back(own);
                }));
            }
        }
    } catch (const std::exception& error) {
        log::warning("{}; the interfaces are given back one by one", error.what());
    }
}

}  // namespace hoplax::kernel
