#include "tools/load/station.hpp"

#include <sys/uio.h>

#include <utility>

#include "control/kernel/groups.hpp"
#include "control/kernel/links.hpp"
#include "control/kernel/neighbours.hpp"
#include "control/kernel/routes.hpp"
#include "control/kernel/sysctl.hpp"
#include "control/kernel/twin.hpp"

namespace hoplax::loadgen {
namespace {

constexpr auto tap_name = "load";
constexpr std::size_t most_next_hops = 1000;

}  // namespace

Station::Station(Plan plan, MacAddress mac, std::uint16_t mtu)
    : plan_(std::move(plan)),
      netlink_(inside([] { return Netlink(); })),
      tap_(inside([] { return kernel::open_tap(tap_name); })),
      link_(kernel::find_link(netlink_, tap_name).value().index),
      outgoing_(VlanTags::tag_size + EthernetHeader::size + mtu) {
    inside([&] { configure(mac, mtu); });
}

void Station::configure(MacAddress mac, std::uint16_t mtu) {
    const auto require = [](int error, std::string_view what) {
        if (error != 0 && error != EEXIST) {
            throw Failure("cannot set up {}: {}", what, error_text(error));
        }
    };
    const bool has_ipv6 = std::ranges::count(plan_.addresses, Family::ipv6, &Prefix::family) != 0;
    // It announces itself, since a neighbour may know its address with another run's MAC.
    for (const auto& [name, value] : {std::pair("ipv4/conf/load/arp_notify", 1),
                                      {"ipv4/conf/load/forwarding", 0},
                                      {"ipv6/conf/load/ndisc_notify", 1},
                                      {"ipv6/conf/load/accept_dad", 0},
                                      {"ipv6/conf/load/accept_ra", 0},
                                      {"ipv6/conf/load/disable_ipv6", has_ipv6 ? 0 : 1}}) {
        kernel::write_sysctl(name, value);
    }
    require(kernel::set_mac(netlink_, link_, mac), mac.text());
    require(kernel::set_mtu(netlink_, link_, mtu), "the MTU");
    for (const Prefix& address : plan_.addresses) {
        require(kernel::add_address(netlink_, link_, address), address.text());
    }
    require(kernel::set_enabled(netlink_, link_, true), "an interface");
    for (const Prefix& address : plan_.addresses) {
        require(kernel::add_static_route(netlink_, {Prefix::all_of(address.family()), link_}),
                "a route");
    }
}

/// With those of neighbour discovery, which Linux joins only a moment later.
std::vector<MacAddress> Station::groups() const {
    std::vector<MacAddress> macs = inside([&] { return kernel::groups_of(link_); });
    for (const Prefix& own : plan_.addresses) {
        Ipv6Address solicited = own.address.ipv6();
        solicited.bytes[12] = 0xff;
        if (own.address.is_ipv6() && std::ranges::count(macs, mac_of_group(solicited)) == 0) {
            macs.push_back(mac_of_group(solicited));
        }
    }
    return macs;
}

std::optional<MacAddress> Station::look_for(const IpAddress& neighbour) {
    for (const kernel::Neighbour& known : kernel::list_neighbours(netlink_)) {
        if (known.address == neighbour && known.mac) {
            return known.mac;
        }
    }
    kernel::note_use(netlink_, link_, neighbour);
    return std::nullopt;
}

void Station::send_by(const IpAddress& host, MacAddress next_hop) {
    if ((next_hops_.size() < most_next_hops || next_hops_.contains(host)) &&
        std::exchange(next_hops_[host], next_hop) != next_hop) {
        kernel::set_neighbour(netlink_, link_, host, next_hop);
    }
}

void Station::deliver(std::span<std::uint8_t> bytes, const FrameView& frame) {
    if (frame.ip && has(frame.ip->destination()) && !frame.is_neighbour_discovery()) {
        send_by(frame.ip->source(), EthernetHeader(bytes.data()).source());
    }
    const std::array parts{iovec{bytes.data(), EthernetHeader::type_at},
                           iovec{&bytes[frame.untagged_from], bytes.size() - frame.untagged_from}};
    std::ignore = writev(tap_.get(), parts.data(), parts.size());
}

std::span<const std::uint8_t> Station::collect() {
    const std::size_t tag = plan_.vlan ? VlanTags::tag_size : 0;
    store_be16(&outgoing_[EthernetHeader::type_at], VlanTags::usual_type);
    store_be16(&outgoing_[EthernetHeader::type_at + 2], plan_.vlan.value_or(0));
    const std::size_t rest = EthernetHeader::type_at + tag;
    const std::array parts{iovec{outgoing_.data(), EthernetHeader::type_at},
                           iovec{&outgoing_[rest], outgoing_.size() - rest}};
    const ssize_t size = readv(tap_.get(), parts.data(), parts.size());
    return {outgoing_.data(), size > 0 ? static_cast<std::size_t>(size) + tag : 0};
}

}  // namespace hoplax::loadgen
