#include "tests/router/rig.hpp"

#include <rte_ethdev.h>

#include <thread>
#include <utility>

#include "control/ports/compile_policy.hpp"
#include "dataplane/wire/contents.hpp"
#include "os/cores.hpp"
#include "tests/router/test_time.hpp"

namespace hoplax::test {
namespace {

constexpr PortIndex rig_ports = 4;
constexpr PortIndex rig_interfaces = 7;

TestTime rig_time;

DataplanePlan rig_plan() {
    const std::vector<unsigned> cores = allowed_cores();
    DataplanePlan plan{{}, {cores.front(), cores.back()}, Idle::sleep, 8192};
    for (int port = 0; port < rig_ports; ++port) {
        plan.ports.push_back({fmt::format("p{}", port),
                              DeviceName::parse(port < 3 ? fmt::format("net_null{},no-rx=1", port)
                                                         : "net_pcap0,tx_pcap=/dev/null")});
        plan.ports.back().core = plan.cores.at(port / 2);
    }
    plan.ports[1].circuit_buffers = 2048;
    plan.ports.push_back({"mock", DeviceName::parse("ff:1f.7")});
    plan.ports.front().vlans = {{InterfaceIndex{5}, 10}, {InterfaceIndex{6}, 20}};
    return plan;
}

}  // namespace

Rig::Wire& Rig::wire(PortIndex port) {
    static std::array<Wire, rig_ports> wires;
    return wires.at(port);
}

MockNic& Rig::mock_nic() {
    static MockNic nic("net_iavf");
    return nic;
}

Dataplane& Rig::plane() {
    const auto on_receive = [](std::uint16_t port, std::uint16_t, rte_mbuf** mbufs,
                               std::uint16_t count, std::uint16_t most, void* pool) {
        Wire& own = wire(static_cast<PortIndex>(port));
        own.reader_is_at_hold = true;
        const std::scoped_lock lock(own.hold, own.mutex);
        own.reader_is_at_hold = false;
        while (count < most && (!own.incoming.empty() || own.flood_left != 0) &&
               (mbufs[count] = rte_pktmbuf_alloc(static_cast<rte_mempool*>(pool))) != nullptr) {
            const Bytes& frame = own.incoming.empty() ? own.flood : own.incoming.front();
            std::memcpy(rte_pktmbuf_append(mbufs[count++], frame.size()), frame.data(),
                        frame.size());
            own.incoming.empty() ? void(--own.flood_left) : own.incoming.pop_front();
        }
        return count;
    };
    const auto on_transmit = [](std::uint16_t port, std::uint16_t queue, rte_mbuf** mbufs,
                                std::uint16_t count, void*) {
        Wire& own = wire(static_cast<PortIndex>(port));
        own.clashes += own.senders.at(queue)++;
        count = own.stalled ? 0 : std::min<std::size_t>(count, own.takes_at_most);
        for (std::uint16_t i = 0; i < count && own.keeps_outgoing; ++i) {
            const std::scoped_lock lock(own.mutex);
            Bytes& bytes = own.outgoing.emplace_back();
            for (rte_mbuf* part = mbufs[i]; part != nullptr; part = part->next) {
                std::ranges::copy(Frame::of(part).bytes(), std::back_inserter(bytes));
            }
            EXPECT_EQ(bytes.size(), mbufs[i]->pkt_len);
            own.chains += mbufs[i]->nb_segs > 1 ? 1 : 0;
            if (const auto ip = ipv4_header_of(bytes)) {
                own.queues_by_source_port.emplace(load_be16(ip->payload().data()), queue);
            }
        }
        --own.senders.at(queue);
        return count;
    };
    static Dataplane& started = [&]() -> Dataplane& {
        wire(0);  // so that the wires outlive the workers
        static Dataplane dataplane(
            rig_plan(),
            [](const PortPlan& plan) {
                return plan.name == "mock" ? mock_nic().open() : open_dpdk_driver(plan);
            },
            [](clockid_t clock, timespec* time) { return rig_time.read(clock, time); });
        for (PortIndex port = 0; port < rig_ports; ++port) {
            rte_eth_add_rx_callback(port, 0, on_receive, dataplane.port(port).pool.get());
            for (int queue = 0; queue < dataplane.port(port).device.layout().transmit_queues;
                 ++queue) {
                rte_eth_add_tx_callback(port, queue, on_transmit, nullptr);
            }
        }
        dataplane.start();
        return dataplane;
    }();
    return started;
}

Interface& Rig::spare_interface() {
    static Interface spare{
        .mac = own_mac, .forwards_ipv6 = true, .counters = std::vector<Counters>(1)};
    return spare;
}

Rig::Rig() {
    ForwardingTables& tables = plane().tables();
    // So that nothing is remembered of an earlier test's flows.
    ++tables.hash_seed;
    plane().slow_path().trips() = {};
    for (Batch<UnmarkedFlows::Sighting> seen; tables.unmarked_flows.take(seen);) {
    }
    for (PortIndex port = 0; port < rig_interfaces; ++port) {
        before_.push_back(plane().status_of(interface_of(port)));
        if (port == mock_port) {
            continue;
        }
        const auto id = static_cast<NextHopId>(NextHopTable::capacity - 1 - port);
        tables.next_hops.set(id, NextHop(interface_of(port), neighbour_mac));
        EXPECT_TRUE(tables.routes.set({Ipv4Address(0x0a00'0000 | port << 8), 24}, id));
        EXPECT_TRUE(tables.ipv6_routes.set({ip6(fmt::format("fd00:{}::", port)), 64}, id));
        interface(port).forwards_ipv6 = true;
        interface(port).mac = own_mac;
    }
    for (PortIndex port = 0; port < rig_ports; ++port) {
        plane().port(port).enabled = true;
        plane().port(port).up = true;
        plane().set_queue(port, {});
        wire(port).chains = 0;
        wire(port).keeps_outgoing = true;
        wire(port).takes_at_most = burst_size;
        sent(0, port);
        wire(port).queues_by_source_port.clear();
    }
}

/// After every test, every packet is accounted for and every buffer is back.
Rig::~Rig() {
    if (rig_time.is_stopped()) {
        rig_time.resume();
        plane().start();
    }
    for (PortIndex port = 0; port < rig_interfaces; ++port) {
        interface(port).ingress_policy.replace(nullptr, plane().tables().rcu);
        interface(port).strips = false;
        interface(port).timing = std::nullopt;
        interface(port).priority = 0;
        interface(port).enabled = true;
        interface(port).mtu = 1500;
    }
    plane().tables().multicast.replace(nullptr, plane().tables().rcu);
    give_linux_vlans({}, 1);
    give_linux_vlans({}, vlan_10);
    plane().clock().follow_wall_clock();
    plane().tables().detour.ipv4 = false;
    plane().tables().detour.ipv6 = false;
    for (PortIndex port = 0; port < rig_ports; ++port) {
        EXPECT_EQ(wire(port).clashes, 0) << "two threads used one transmit queue at once";
        wire(port).stalled = false;
        const std::size_t may_wait = plane().port(port).plan.queue.room();
        plane().set_queue(port, {.capacity = static_cast<std::uint32_t>(may_wait)});
    }
    EXPECT_TRUE(eventually([] {
        given_to_linux();
        return plane().buffers().in_use == 0;
    }));
    rte_mempool_walk(
        [](rte_mempool* pool, void*) {
            unsigned free = rte_mempool_get_ops(pool->ops_index)->get_count(pool);
            for (unsigned core = 0; pool->cache_size != 0 && core < RTE_MAX_LCORE; ++core) {
                free += pool->local_cache[core].len;
            }
            EXPECT_LE(free, pool->size) << "a buffer was freed twice";
        },
        nullptr);
    EXPECT_TRUE(eventually([] {
        std::uint64_t balance = 0;
        for (PortIndex port = 0; port < rig_interfaces; ++port) {
            auto counts = plane().status_of(interface_of(port)).counts;
            balance += counts[Stat::rx_packets] + counts[Stat::from_linux] + counts[Stat::copies];
            balance -= counts[Stat::tx_packets] + total(counts.drops) + total(counts.to_linux);
        }
        return balance == 0;
    }));
}

void Rig::begin_by_hand(Burst& burst, const std::vector<Bytes>& frames, Instant now) {
    burst.mbufs.clear();
    for (const Bytes& frame : frames) {
        burst.mbufs.push_back(plane().port(1).pool.copy_of(frame));
    }
    burst.begin(spare_interface(), 0, now);
}

void Rig::set_ingress(const Policing& policing,
                      const std::vector<std::pair<std::string, MarkAction>>& marks,
                      const std::vector<std::string>& drops, PortIndex port) {
    InterfaceConfig config{.policing = policing};
    for (const auto& [filter, action] : marks) {
        config.marks.push_back({{"", Filter(filter)}, action, true});
    }
    for (const std::string& filter : drops) {
        config.drops.push_back({"", Filter(filter)});
    }
    interface(port).ingress_policy.replace(compile_policy(config, plane().tables().interfaces),
                                           plane().tables().rcu);
}

void Rig::give_linux_vlans(std::initializer_list<std::uint16_t> ids, PortIndex port) {
    auto table = std::make_unique<VlanTable>();
    for (const std::uint16_t id : ids) {
        (*table)[id] = VlanTable::of_linux;
    }
    interface(port).vlans.replace(ids.size() == 0 ? nullptr : std::move(table),
                                  plane().tables().rcu);
}

void Rig::stop_the_clock() {
    plane().stop();
    rig_time.stop();
}

void Rig::pass(Duration time) {
    rig_time.advance(time);
    step_until_idle();
}

void Rig::step_until_idle() {
    while (rig_time.is_stopped() && plane().step()) {
    }
}

void Rig::offer(const std::vector<Bytes>& frames, PortIndex port) {
    {
        const std::scoped_lock lock(wire(port).mutex);
        wire(port).incoming.insert(wire(port).incoming.end(), frames.begin(), frames.end());
    }
    wait_until_taken(port);
}

void Rig::while_the_first_worker_stands_still(const std::function<void()>& action) {
    const std::scoped_lock lock(wire(0).hold);
    ASSERT_TRUE(eventually([] { return wire(0).reader_is_at_hold.load(); }));
    action();
}

void Rig::inject(const std::vector<Bytes>& frames, PortIndex port) {
    offer(frames, port);
    plane().tables().rcu.synchronize();
}

void Rig::flood(const Bytes& frame, std::uint64_t count, PortIndex port) {
    {
        const std::scoped_lock lock(wire(port).mutex);
        wire(port).flood = frame;
        wire(port).flood_left = count;
    }
    inject({}, port);
}

void Rig::wait_until_taken(PortIndex port) {
    step_until_idle();
    Wire& own = wire(port);
    EXPECT_TRUE(eventually(
        [&] {
            const std::scoped_lock lock(own.mutex);
            return own.incoming.empty() && own.flood_left == 0;
        },
        120s));
}

std::vector<Bytes> Rig::sent(std::size_t count, PortIndex port) {
    step_until_idle();
    Wire& own = wire(port);
    EXPECT_TRUE(eventually([&] {
        const std::scoped_lock lock(own.mutex);
        return own.outgoing.size() >= count;
    }));
    const std::scoped_lock lock(own.mutex);
    return std::exchange(own.outgoing, {});
}

std::vector<Rig::Punted> Rig::punted(int bursts) {
    std::vector<Punted> all;
    const auto note = [&](InterfaceIndex in, PuntReason kind, SlowPath::Frames frames) {
        for (const auto frame : frames) {
            all.push_back({kind, {frame.begin(), frame.end()}});
        }
        plane().tables().interfaces[in].counters.back()[kind] += frames.size();
    };
    while (bursts-- != 0 && plane().slow_path().drain(note)) {
    }
    return all;
}

std::vector<PuntReason> Rig::given_to_linux() {
    std::vector<PuntReason> kinds;
    std::ranges::transform(punted(), std::back_inserter(kinds), &Punted::reason);
    return kinds;
}

void Rig::send_from_linux(const Bytes& frame, Origin origin, PortIndex port) {
    std::span<const std::uint8_t> left = frame;
    plane().send_from_linux(interface_of(port), origin, [&] { return std::exchange(left, {}); });
}

}  // namespace hoplax::test
