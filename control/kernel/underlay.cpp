#include "control/kernel/underlay.hpp"

#include "control/kernel/bpf.hpp"
#include "control/kernel/ethtool.hpp"
#include "control/kernel/sysctl.hpp"
#include "os/error.hpp"

namespace hoplax::kernel {

Link Underlay::inspect(Netlink& netlink, const DeviceName& device) {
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

Underlay::Underlay(Netlink& netlink, const DeviceName& device)
    : netlink_(netlink), found_(inspect(netlink, device)) {
    // An interface with no address fails every reverse-path check, so Linux drops what it sees.
    override_sysctl("ipv4", "rp_filter", 1);
    override_sysctl("ipv4", "arp_ignore", 8);
    override_sysctl("ipv4", "forwarding", 0);
    override_sysctl("ipv6", "disable_ipv6", 1);
    for (const Offload merging : {Offload::gro, Offload::lro}) {
        if (offload_is_on(found_.name, merging) && set_offload(found_.name, merging, false)) {
            later([this, merging] { set_offload(found_.name, merging, true); });
        }
    }
    later([this] {
        set_mtu(netlink_, index(), found_.mtu);
        set_all_multicast(netlink_, index(), found_.all_multicast);
        for (const MacAddress mac : extra_macs_) {
            kernel::set_extra_mac(netlink_, index(), mac, false);
        }
        set_enabled(netlink_, index(), found_.enabled);
        if (link()->mac != found_.mac) {
            set_mac(netlink_, index(), found_.mac);
        }
    });
    set_all_multicast(netlink, index(), true);
    if (const int error = set_enabled(netlink, index(), true)) {
        throw Failure("cannot bring {} up: {}", found_.name, error_text(error));
    }
    if (found_.kind == "veth" && device.kind != DeviceName::Kind::af_xdp) {
        have_peer_segment();
    }
}

bool Underlay::set_extra_mac(MacAddress mac, bool wanted) {
    std::erase(extra_macs_, mac);
    extra_macs_.insert(extra_macs_.end(), wanted ? 1 : 0, mac);
    return kernel::set_extra_mac(netlink_, index(), mac, wanted) == 0;
}

void Underlay::override_sysctl(const std::string& family, const std::string& name, int value) {
    const std::string path = fmt::format("{}/conf/{}/{}", family, found_.name, name);
    if (const auto before = read_sysctl(path); before && *before != value) {
        require_sysctl(path, value);
        later([path, before] { write_sysctl(path, *before); });
    }
}

/// A veth's peer sends TCP in segments of up to 64 kB, but not towards an XDP program. Where none
/// can be attached, the daemon names the offload once it sees such a segment.
void Underlay::have_peer_segment() {
    const auto attachment = std::make_shared<Descriptor>(attach_idle_xdp_program(index()));
    later([attachment] {});
}

void Underlay::later(std::function<void()> step) {
    // Another interface may have taken the name since.
    undo_.steps.emplace_back([this, step = std::move(step)] {
        if (link()) {
            step();
        }
    });
}

Underlay::Undo::~Undo() {
    for (; !steps.empty(); steps.pop_back()) {
        steps.back()();
    }
}

}  // namespace hoplax::kernel
