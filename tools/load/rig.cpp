#include "tools/load/rig.hpp"

#include <random>
#include <thread>

#include "os/cores.hpp"
#include "os/interrupt.hpp"

namespace hoplax::loadgen {

using namespace std::chrono_literals;

Rig::Rig(Plan plan) : plan_(std::move(plan)), first_cores_(allowed_cores()) {
    for (const std::optional<unsigned>& core : {plan_.core, plan_.receive_core}) {
        if (core) {
            run_on({&*core, 1});  // to refuse a wrong one before anything is changed
        }
    }
    leave_the_core();
    prepare("send", plan_.sender);
    prepare("receive", plan_.receiver);
    start_dpdk();
    for (Port::Preparation& prepared : prepared_) {
        ports_.emplace_back(prepared, clock_, open_dpdk_driver);
    }
    if (plan_.sender) {
        std::ranges::for_each(ports_, &Port::await_link);
    }
    sender_ = plan_.sender ? &sending_port()->add_station(plan_.sender->station) : nullptr;
    receiver_ = plan_.receiver ? &receiving_port()->add_station(plan_.receiver->station) : nullptr;
    collect_into(nullptr);
    if (plan_.core) {
        run_on({&*plan_.core, 1});
    }
    for (const Endpoint& destination :
         plan_.sender ? plan_.destinations : std::vector<Endpoint>()) {
        first_hops_[destination] = find_first_hop(destination);
    }
}

void Rig::prepare(const std::string& name, const std::optional<Side>& side) {
    if (!side || (!prepared_.empty() &&
                  prepared_.front().plan.device.identity() == side->device.identity())) {
        return;
    }
    PortPlan wanted{name, side->device};
    for (const std::optional<Side>& one : {plan_.sender, plan_.receiver}) {
        if (one && one->device.identity() == side->device.identity() && one->station.vlan) {
            wanted.vlans.push_back({{}, *one->station.vlan});
        }
    }
    wanted.wants_timestamps =
        plan_.receiver && plan_.receiver->device.identity() == side->device.identity();
    prepared_.emplace_back(std::move(wanted), plan_.mtu);
}

void Rig::start_dpdk() {
    constexpr std::size_t for_drivers = 32 << 20;
    MemoryByNode memory{{std::nullopt, for_drivers}};
    std::vector<std::string> pci_devices;
    for (const Port::Preparation& prepared : prepared_) {
        memory[prepared.plan.numa_node] += prepared.memory();
        if (prepared.plan.device.kind == DeviceName::Kind::pci) {
            pci_devices.push_back(prepared.plan.device.arguments);
        }
    }
    eal_.emplace(memory, pci_devices);
}

void Rig::leave_the_core() const {
    run_on(first_cores_);
}

void Rig::collect_into(Collector* collector) {
    if (Port* port = receiving_port()) {
        port->measure(plan_.destinations, plan_.ipv6_option, collector);
    }
}

FirstHop Rig::find_first_hop(const Endpoint& destination) {
    const Station::Plan& own = sender_->plan();
    const Prefix source = *std::ranges::find(own.addresses, destination.family(), &Prefix::family);
    const auto gateway = std::ranges::find(plan_.gateways, source.family(), &IpAddress::family);
    const MacAddress next_hop =
        plan_.gateway_mac
            ? *plan_.gateway_mac
            : resolve(gateway != plan_.gateways.end() ? *gateway : destination.address);
    sender_->send_by(destination.address, next_hop);
    Port& port = *sending_port();
    return {port.mac(), next_hop, source.address, own.vlan, port.plan().mtu};
}

MacAddress Rig::resolve(const IpAddress& neighbour) {
    std::optional<MacAddress> mac;
    for (int tries = 0; !(mac = sender_->look_for(neighbour)); ++tries) {
        interrupt::throw_if_requested();
        if (tries == 500) {
            throw Failure(
                "{} does not answer {} on {}; check the link and --vlan, or give --gateway-mac",
                neighbour.text(), neighbour.is_ipv6() ? "neighbour discovery" : "ARP",
                plan_.sender->device.text);
        }
        keep_going(10ms, [] { return false; });
    }
    return *mac;
}

int Rig::routers_to(const Endpoint& destination) {
    FrameWriter writer({.marking = {.with_option = false}, .to = destination},
                       first_hop_to(destination));
    const FrameWriter::Datagram datagram{wire::Kind::warm_up, std::random_device()(), 0,
                                         destination.port, writer.least_payload()};
    const Port::Sighting& seen = receiving_port()->sighting();
    for (int tries = 0; tries < 100; ++tries) {
        interrupt::throw_if_requested();
        std::vector<std::uint8_t> frame(BufferKind::least_frame_room);
        sending_port()->transmit_copy(
            {frame.data(), writer.write(frame.data(), datagram, clock_.now())});
        if (keep_going(50ms, [&] { return seen.flow == datagram.flow; })) {
            return wire::initial_ttl - seen.ttl;
        }
    }
    throw Failure("nothing that {} sends to {} comes to {}; check the routes and --receive-vlan",
                  plan_.sender->device.text, destination.text(), plan_.receiver->device.text);
}

bool Rig::keep_going(Duration patience, const std::function<bool()>& is_done) {
    for (const WallTime start = clock_.now(); !is_done(); std::this_thread::yield()) {
        if (clock_.now() - start > patience) {
            return false;
        }
        for (Port& port : ports_) {
            port.receive();
            port.serve();
        }
    }
    return true;
}

}  // namespace hoplax::loadgen
