#include "control/ports/twin_interface.hpp"

#include <netinet/ip_icmp.h>

#include <utility>

#include "control/kernel/links.hpp"
#include "control/ports/edge_tables.hpp"
#include "dataplane/wire/control_traffic.hpp"
#include "os/log.hpp"

namespace hoplax {

TwinInterface::TwinInterface(EventLoop& loop, Netlink& netlink, Dataplane& dataplane,
                             InterfaceIndex index, std::string name)
    : netlink_(netlink),
      dataplane_(dataplane),
      index_(index),
      name_(std::move(name)),
      interface_(dataplane.tables().interfaces[index]),
      twin_(name_),
      twin_watch_(loop.on_readable(twin_.fd(), [this] { take_from_linux(); })) {}

void TwinInterface::configure(const PortConfig& config) {
    set_addresses(config.addresses);
    interface_.edge.replace(make_edge(config, interface_.edge.get()), dataplane_.tables().rcu);
    interface_.strips = config.strip;
    interface_.is_edge = config.edge;
}

void TwinInterface::set_addresses(const std::vector<Prefix>& addresses) {
    // Out before in: Linux may take an address's whole network with it.
    for (const Prefix address : std::exchange(addresses_, addresses)) {
        if (std::ranges::count(addresses, address) == 0) {
            kernel::remove_address(netlink_, twin_.index(), address);
        }
    }
    for (const Prefix address : addresses) {
        if (const int error = kernel::add_address(netlink_, twin_.index(), address);
            error != 0 && error != EEXIST) {
            log::error("port {}: cannot add {}: {}", name_, address.text(), error_text(error));
        }
    }
}

void TwinInterface::give_up() {
    if (std::exchange(twin_watch_, nullptr)) {
        log::error("port {}: its Linux twin was deleted; the port is down until a restart", name_);
    }
}

void TwinInterface::give_to_linux(PuntReason reason, std::span<const std::uint8_t> frame) {
    Counters& counters = interface_.counters.back();
    (twin_.deliver(frame) ? counters[reason] : counters[DropReason::twin_refused]) += 1;
}

void TwinInterface::take_from_linux() {
    std::array<std::uint8_t, BufferKind::af_packet_frame> buffer;
    for (std::size_t count = 0; count < burst_size; ++count) {
        const auto frame = twin_.collect(buffer);
        if (frame.empty()) {
            break;
        }
        dataplane_.send_from_linux(index_, frame, is_own_control_traffic(frame));
    }
}

/// What Linux merely forwards must not get into the control class by the slow path.
bool TwinInterface::is_own_control_traffic(std::span<std::uint8_t> frame) const {
    const auto ip = ipv4_header_of(frame);
    if (!ip) {
        return is_control_protocol(frame);
    }
    const bool is_probe = ip->protocol() == IPPROTO_ICMP && !ip->is_fragment() &&
                          !ip->payload().empty() && ip->payload()[0] == ICMP_ECHO;
    return (is_probe || is_control_protocol(frame)) &&
           dataplane_.tables().routes.lookup(ip->source()) == fixed_id(NextHop::Kind::local);
}

}  // namespace hoplax
