#include "control/port_link.hpp"

#include <netinet/ip_icmp.h>

#include <utility>

#include "control/kernel/ethtool.hpp"
#include "dataplane/wire/control_traffic.hpp"
#include "os/log.hpp"

namespace hoplax {
namespace {

using namespace std::chrono_literals;

/// The greatest MTU that the port's buffers allow.
std::uint32_t mtu_room(const PortPlan& plan) {
    // Linux keeps 256 bytes of an AF_XDP buffer to itself.
    const BufferKind kind = BufferKind::of(plan);
    return std::min<std::size_t>(kind.frame_room - (kind.for_xdp ? 256 : 0) - 26, max_mtu);
}

}  // namespace

sched::Settings queue_settings(const PortConfig& config, std::optional<Rate> speed) {
    sched::Settings settings = config.queue;
    settings.rate = config.rate_is_auto ? speed : settings.rate;
    settings.lead = 20us;  // a few rounds of a busy worker
    return settings;
}

PortLink::PortLink(EventLoop& loop, Netlink& netlink, Dataplane& dataplane, PortIndex index,
                   PortConfig config, std::unique_ptr<kernel::Underlay>& underlay)
    : netlink_(netlink),
      dataplane_(dataplane),
      index_(index),
      config_(std::move(config)),
      underlay_(underlay),
      state_(dataplane.tables().interfaces[interface_of(index)]),
      twin_(config_.name),
      twin_watch_(loop.on_readable(twin_.fd(), [this] { take_from_linux(); })) {
    set_up_twin();
    reconfigure(config_, make_edge(config_));
}

std::unique_ptr<Edge> PortLink::make_edge(const PortConfig& config) const {
    std::vector<Filter> filters;
    std::vector<MarkAction> actions;
    for (const MarkConfig& mark : config.marks) {
        filters.push_back(mark.filter);
        actions.push_back(mark.action);
    }
    if (filters.empty()) {
        return config.policing.is_on() ? std::make_unique<Edge>(config.policing, nullptr, actions)
                                       : nullptr;
    }
    auto classifier = state_.edge.get() != nullptr ? state_.edge.get()->classifier : nullptr;
    if (!classifier ||
        !std::ranges::equal(filters, classifier->filters(), {}, &Filter::text, &Filter::text)) {
        classifier = std::make_shared<rules::Classifier>(std::move(filters));
        for (const rules::RuleIndex rule : classifier->interpreted()) {
            log::warning(
                "{}: this filter is too intricate to compile, so it is interpreted, which is "
                "slower",
                config.marks[rule].where);
        }
    }
    return std::make_unique<Edge>(config.policing, std::move(classifier), std::move(actions));
}

void PortLink::reconfigure(PortConfig next, std::unique_ptr<Edge> edge) {
    const PortConfig former = std::exchange(config_, std::move(next));
    // Out before in: Linux may take an address's whole network with it.
    for (const Prefix address : former.addresses) {
        if (std::ranges::count(config_.addresses, address) == 0) {
            kernel::remove_address(netlink_, twin_index(), address);
        }
    }
    for (const Prefix address : config_.addresses) {
        if (const int error = kernel::add_address(netlink_, twin_index(), address);
            error != 0 && error != EEXIST) {
            log::error("port {}: cannot add {}: {}", config_.name, address.text(),
                       error_text(error));
        }
    }
    state_.edge.replace(std::move(edge), dataplane_.tables().rcu);
    state_.strips = config_.strip;
    state_.is_edge = config_.edge;
    apply_queue();
}

void PortLink::set_up_twin() {
    const auto under = underlay_ ? underlay_->link() : std::nullopt;
    const std::uint16_t mtu = port().plan.mtu;
    if (mtu > mtu_room(port().plan)) {
        throw InputError("{}: the MTU is {}, but {} can take no more than {}; set `mtu`",
                         config_.where, mtu, config_.device.text, mtu_room(port().plan));
    }
    state_.mac = under ? under->mac : port().device->mac();
    state_.mtu = mtu;
    const auto require = [&](int error) {
        if (error != 0) {
            throw Failure("cannot set up the interface {}: {}", config_.name, error_text(error));
        }
    };
    twin_.set_carrier(false);
    require(kernel::set_mac(netlink_, twin_index(), state_.mac));
    require(kernel::set_mtu(netlink_, twin_index(), mtu));
    require(kernel::set_enabled(netlink_, twin_index(), true));
}

void PortLink::give_to_linux(PuntReason kind, std::span<const std::uint8_t> frame) {
    Counters& counters = state_.counters.back();
    (twin_.deliver(frame) ? counters[kind] : counters[DropReason::twin_refused]) += 1;
}

void PortLink::take_from_linux() {
    std::array<std::uint8_t, BufferKind::af_packet_frame> buffer;
    for (std::size_t count = 0; count < burst_size; ++count) {
        const auto frame = twin_.collect(buffer);
        if (frame.empty()) {
            break;
        }
        dataplane_.send_from_linux(interface_of(index_), frame, is_own_control_traffic(frame));
    }
}

/// What Linux merely forwards must not get into the control class by the slow path.
bool PortLink::is_own_control_traffic(std::span<std::uint8_t> frame) const {
    const auto ip = ipv4_header_of(frame);
    if (!ip) {
        return is_control_protocol(frame);
    }
    const bool is_probe = ip->protocol() == IPPROTO_ICMP && !ip->is_fragment() &&
                          !ip->payload().empty() && ip->payload()[0] == ICMP_ECHO;
    return (is_probe || is_control_protocol(frame)) &&
           dataplane_.tables().routes.lookup(ip->source()) == fixed_id(NextHop::Kind::local);
}

void PortLink::follow() {
    const auto twin = kernel::find_link(netlink_, twin_index());
    follow_interface();
    if (twin) {
        const auto under = underlay_ ? underlay_->link() : std::nullopt;
        follow_mtu(*twin, under);
        follow_mac(*twin, under);
    } else if (std::exchange(twin_watch_, nullptr)) {
        log::error("port {}: its Linux twin was deleted; the port is down until a restart",
                   config_.name);
    }
    follow_switch(twin && twin->enabled);
    follow_carrier();
}

/// The interface under a virtual port may be removed, and another may come in its name.
void PortLink::follow_interface() {
    if (underlay_ && !underlay_->link()) {
        log::warning("port {}: {} is gone; waiting for it to return", config_.name,
                     config_.device.interface);
        dataplane_.close_device(index_);
        underlay_.reset();
    }
    const auto found = underlay_ || config_.device.interface.empty()
                           ? std::nullopt
                           : kernel::find_link(netlink_, config_.device.interface);
    if (!found || found == refused_) {
        return;
    }
    try {
        underlay_ = std::make_unique<kernel::Underlay>(netlink_, config_.device);
        // As it was, so that the neighbours notice nothing.
        kernel::set_mac(netlink_, found->index, state_.mac);
        kernel::set_mtu(netlink_, found->index, state_.mtu);
        dataplane_.open_device(index_);
        kernel::set_enabled(netlink_, found->index, port().enabled);
    } catch (const std::exception& error) {
        underlay_.reset();
        refused_ = kernel::find_link(netlink_, found->index);
        log::error("port {}: {}", config_.name, error.what());
    }
}

void PortLink::follow_mtu(const kernel::Link& twin, const std::optional<kernel::Link>& under) {
    const std::uint32_t wanted = twin.mtu == state_.mtu && under ? under->mtu : twin.mtu;
    if (wanted == state_.mtu) {
        return;
    }
    if (wanted <= mtu_room(port().plan) && set_device_mtu(wanted)) {
        state_.mtu = static_cast<std::uint16_t>(wanted);
    } else {
        log::warning(
            "port {}: the MTU stays {}, as the device or its buffers cannot take {}; set "
            "`mtu` in the configuration, and restart",
            config_.name, state_.mtu.load(), wanted);
        set_device_mtu(state_.mtu);
    }
    kernel::set_mtu(netlink_, twin_index(), state_.mtu);
}

bool PortLink::set_device_mtu(std::uint32_t mtu) {
    if (!config_.device.interface.empty()) {
        return !underlay_ || kernel::set_mtu(netlink_, underlay_->index(), mtu) == 0;
    }
    bool taken = false;
    dataplane_.change_device(
        index_, [&](Device& device) { taken = device.set_mtu(static_cast<std::uint16_t>(mtu)); });
    return taken;
}

void PortLink::follow_mac(const kernel::Link& twin, const std::optional<kernel::Link>& under) {
    const MacAddress wanted = twin.mac == state_.mac.load() && under ? under->mac : twin.mac;
    if (wanted == state_.mac.load()) {
        return;
    }
    bool taken = true;
    if (config_.device.interface.empty()) {
        dataplane_.change_device(index_, [&](Device& device) { taken = device.set_mac(wanted); });
    } else if (under && under->mac != wanted) {
        taken = kernel::set_mac(netlink_, under->index, wanted) == 0;
    }
    if (taken) {
        state_.mac = wanted;
    } else {
        log::warning("port {}: the device refuses the MAC address {}", config_.name, wanted.text());
    }
    if (twin.mac != state_.mac.load()) {  // even setting the same one makes Linux forget neighbours
        kernel::set_mac(netlink_, twin_index(), state_.mac);
    }
}

void PortLink::follow_switch(bool enabled) {
    if (port().enabled.exchange(enabled) == enabled) {
        return;
    }
    if (underlay_) {
        kernel::set_enabled(netlink_, underlay_->index(), enabled);
    } else if (config_.device.kind == DeviceName::Kind::pci) {
        dataplane_.change_device(index_, [&](Device& device) { device.set_link(enabled); });
    }
}

void PortLink::follow_carrier() {
    Carrier now;
    if (config_.device.interface.empty()) {
        now = port().device->carrier();
    } else if (const auto under = underlay_ ? underlay_->link() : std::nullopt;
               under && under->carrier) {
        // Software devices make a speed up, except those that stand on physical ones.
        const bool real = under->kind.empty() || under->kind == "vlan" || under->kind == "bond";
        now = {true, real ? kernel::link_speed(under->name) : std::nullopt};
    }
    const bool up = now.present && port().enabled;
    if (port().up.exchange(up) != up) {
        log::info("port {} is {}", config_.name, up ? "up" : "down");
    }
    if (std::exchange(carrier_, now) != now) {
        apply_queue();
        twin_.set_carrier(now.present);
        kernel::find_link(netlink_,
                          twin_index());  // asking makes Linux act on it now, not within a second
    }
}

void PortLink::apply_queue() {
    sched::Settings settings = queue_settings(config_, carrier_.speed);
    settings.capacity = port().plan.queue.capacity;
    if (expiry_suspended_ && settings.discard <= sched::Discard::expired) {
        settings.discard = sched::Discard::never;
    }
    if (settings != port().plan.queue) {
        dataplane_.set_queue(index_, settings);
    }
}

void PortLink::suspend_expiry(bool suspended) {
    expiry_suspended_ = suspended;
    apply_queue();
}

void PortLink::advise() {
    if (!advised_on_segments_ && dataplane_.status(index_).counts[DropReason::unsegmented] != 0) {
        advised_on_segments_ = true;
        log::warning(
            "port {}: TCP segments arrive above the MTU, and are dropped; on the peer of "
            "{}, run `ethtool -K INTERFACE tso off gso off`",
            config_.name, config_.device.interface);
    }
}

}  // namespace hoplax
