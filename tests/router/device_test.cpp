#include <rte_timer.h>

#include "control/kernel/sysctl.hpp"
#include "control/ports/device_supervisor.hpp"
#include "tests/router/mock_nic.hpp"
#include "tests/router/rig.hpp"
#include "tests/support/host.hpp"

namespace hoplax::test {
namespace {

constexpr MacAddress ospf{0x0500'005e'0001};
constexpr MacAddress vrrp_router{0x0101'005e'0000};

struct ADevice : Rig {
    Device& open(const std::string& driver, std::size_t workers = 1) {
        device.reset();
        nic.emplace(driver);
        return device.emplace(plan, workers, plane().port(1).pool,
                              [this](auto&) { return nic->open(); });
    }

    PortPlan plan{"mock", DeviceName::parse("ff:1f.7")};
    std::optional<MockNic> nic;
    std::optional<Device> device;
};

TEST_F(ADevice, GetsAPowerOfTwoOfQueuesOnlyWhereItMust) {
    EXPECT_EQ(open("net_vmxnet3", 7).layout().receive_queues, 4);
    EXPECT_EQ(open("net_ice", 7).layout().receive_queues, 7);
}

TEST_F(ADevice, TakesItsMtuEvenIfItIgnoresTheConfiguration) {
    plan.mtu = 1400;
    open("net_ena");
    EXPECT_EQ(nic->state.mtu, 1400);
}

TEST_F(ADevice, IsToldItsVlansIfItIsAnIntelVfAndAgainAfterAReset) {
    plan.vlans = {{InterfaceIndex{9}, 10}};
    open("net_ice");
    EXPECT_THAT(nic->state.vlans, IsEmpty());
    open("net_iavf").reset();
    EXPECT_THAT(nic->state.vlans, ElementsAre(10));
}

TEST_F(ADevice, KnowsWhichFramesHaveLeftThoughSomeTakeTwoDescriptors) {
    TransmitRing& ring = open("net_ixgbe").ring(0);
    std::array<rte_mbuf*, 4> frames{};
    for (std::size_t i = 0; i < frames.size(); ++i) {
        frames.at(i) = plane().port(1).pool.copy_of(Bytes(100));
        if (i != 2) {
            rte_pktmbuf_chain(frames.at(i), plane().port(1).pool.copy_of(Bytes(100)));
        }
    }
    ASSERT_EQ(ring.transmit(frames), 4);
    for (const auto& [descriptors, frames_left] : {std::pair(2, 3), {4, 2}, {5, 1}}) {
        nic->rings[0].completed = descriptors;
        EXPECT_TRUE(ring.has_sent(frames_left));
        EXPECT_FALSE(ring.has_sent(frames_left - 1));
    }
}

TEST_F(ADevice, KeepsItsMulticastOverANewMtu) {
    EXPECT_TRUE(open("net_vmxnet3").set_mtu(1400));
    EXPECT_EQ(nic->state.mtu, 1400);
    EXPECT_TRUE(nic->takes(ospf));
}

TEST_F(ADevice, AdoptsTheMacThatItsHostHasGivenIt) {
    ASSERT_TRUE(open("net_iavf").set_mac(MacAddress(6)));
    nic->refuses_macs = true;
    device->reset();
    EXPECT_NE(device->mac(), MacAddress(6));
    EXPECT_TRUE(nic->takes(device->mac()));
}

TEST_F(ADevice, HasDpdksTimersRunAsEnasWatchdogNeeds) {
    rte_timer timer{};
    rte_timer_init(&timer);
    bool has_run = false;
    const auto note = [](rte_timer* /*timer*/, void* flag) { *static_cast<bool*>(flag) = true; };
    ASSERT_EQ(rte_timer_reset(&timer, 1, SINGLE, rte_lcore_id(), note, &has_run), 0);
    EXPECT_TRUE(eventually(
        [&] { return plane().port(0).device.poll() == Driver::Event::none && has_run; }, 2s));
    rte_timer_stop_sync(&timer);
}

TEST_F(ADevice, KeepsAutonegotiationOverALinkFlapAndANewMtu) {
    open("net_i40e").set_link(true);
    EXPECT_TRUE(nic->state.autonegotiates);
    device->set_link(false);
    EXPECT_TRUE(device->set_mtu(1300));
    EXPECT_FALSE(nic->state.link_is_up);
    device->set_link(true);
    EXPECT_TRUE(nic->state.link_is_up && nic->state.autonegotiates);
    EXPECT_TRUE(device->set_mtu(1400));
    EXPECT_TRUE(nic->state.link_is_up && nic->state.autonegotiates);
    EXPECT_EQ(nic->state.mtu, 1400);
}

TEST_F(ADevice, ThatIsAnUntrustedVfIsToldEachGroupAndRoutingComesFirst) {
    std::vector<MacAddress> macs;
    for (std::uint64_t i = 1; i <= 40; ++i) {
        macs.emplace_back(0x0000'015e'0001 | i << 40);
    }
    macs.insert(macs.end(), {ospf, vrrp_router, MacAddress(2), MacAddress(4)});
    for (const std::string driver : {"net_iavf", "net_ixgbe_vf", "mlx5_pci", "net_i40e"}) {
        open(driver).set_extra_macs(macs);
        EXPECT_TRUE(nic->takes(ospf) && nic->takes(vrrp_router)) << driver;
        for (const MacAddress mac : macs) {
            EXPECT_NE(nic->takes(mac), std::ranges::count(device->refused_macs(), mac) != 0)
                << driver << ' ' << mac.text();
        }
        device->set_extra_macs({ospf});
        EXPECT_FALSE(nic->takes(vrrp_router));
        EXPECT_THAT(device->refused_macs(), IsEmpty());
    }
}

TEST_F(ADevice, ThatDoesNotAnswerHoldsNobodyUpAndKeepsItsCounts) {
    open("net_iavf");
    nic->missed = 5;
    ASSERT_TRUE(eventually([&] { return device->counts().overruns == 5; }));
    EXPECT_THAT(device->counts().troubles, ElementsAre(testing::Pair("rx_missed_errors", 5)));
    ASSERT_TRUE(eventually([&] { return device->carrier().present; }));
    nic->is_deaf = true;
    const auto start = std::chrono::steady_clock::now();
    for (int i = 0; i < 5; ++i) {
        EXPECT_EQ(device->counts().overruns, 5);
        EXPECT_TRUE(device->carrier().present);
        EXPECT_EQ(device->poll(), Driver::Event::none);
    }
    EXPECT_LT(std::chrono::steady_clock::now() - start, 1500ms) << "each answer takes 2 s";
    nic->is_deaf = false;
}

/// On the rig's mock port, with the workers running.
struct AKeptDevice : Rig {
    AKeptDevice() {
        supervisor.set_extra_macs({ospf, vrrp_router});
        supervisor.change([](Device& device) {
            device.set_mac(MacAddress(6));
            device.set_mtu(1400);
        });
    }

    bool comes_back_as_it_was() {
        return eventually([&] {
            supervisor.follow();
            return port.running != nullptr && nic.state.is_started && nic.state.mtu == 1400 &&
                   nic.takes(ospf) && nic.takes(vrrp_router) && nic.takes(MacAddress(6));
        });
    }

    MockNic& nic = mock_nic();
    Port& port = plane().port(mock_port);
    Netlink netlink;
    std::unique_ptr<kernel::LowerDevice> no_lower_device;
    DeviceSupervisor supervisor{netlink, plane(), mock_port, no_lower_device};
};

TEST_F(AKeptDevice, IsResetWhenItAsksOrItsTimerFindsItHung) {
    const auto overruns = [] {
        return plane().status(mock_port).counts[DropReason::device_overrun];
    };
    const std::uint64_t before = overruns();
    nic.missed += 3;
    ASSERT_TRUE(eventually([&] { return overruns() == before + 3; }));
    nic.state = {};  // as its PF was reset
    nic.event = Driver::Event::reset;
    EXPECT_TRUE(comes_back_as_it_was());
    nic.has_hung = true;
    EXPECT_TRUE(comes_back_as_it_was() && !nic.has_hung);
    EXPECT_EQ(supervisor.resets(), 2);
    EXPECT_EQ(overruns(), before + 3);
}

TEST_F(AKeptDevice, IsAwaitedWhenItIsRemovedOrItsResetFails) {
    for (const auto event : {Driver::Event::removal, Driver::Event::reset}) {
        const int opened = nic.times_opened;
        nic.present = false;
        nic.event = event;
        supervisor.follow();
        EXPECT_EQ(port.running, nullptr);
        EXPECT_FALSE(port.device.carrier().present);
        nic.present = true;
        EXPECT_TRUE(comes_back_as_it_was());
        EXPECT_EQ(nic.times_opened - opened, event == Driver::Event::removal ? 1 : 0);
    }
}

TEST_F(AKeptDevice, ThatLinuxSharesIsNotSpokenForByLinux) {
    if (geteuid() != 0 && std::getenv("CI") == nullptr) {  // NOLINT(concurrency-mt-unsafe)
        GTEST_SKIP() << "needs root";
    }
    const Host router;
    const Host peer;
    join(router, "mlx0", peer, "eth0");
    router.ip("address add 10.0.1.1/24 dev lo\nroute add 10.0.1.2 dev mlx0");
    peer.ip("address add 10.0.1.2/24 dev eth0");
    ASSERT_TRUE(peer.pings("10.0.1.1"));
    router.inside([&] {
        Netlink inside;
        nic.linux_link = kernel::find_link(inside, "mlx0").value().index;
        supervisor.change(&Device::close);
        supervisor.change(&Device::open);
        const DeviceSupervisor sharing(inside, plane(), mock_port, no_lower_device);
        peer.ip("neighbour flush all");
        EXPECT_FALSE(peer.pings("10.0.1.1"));
    });
    EXPECT_TRUE(eventually([&] { return peer.pings("10.0.1.1"); }));
    nic.linux_link = 0;
    supervisor.change(&Device::close);
    supervisor.change(&Device::open);
}

TEST(Memory, IsPlannedForEachNumaNode) {
    DataplanePlan plan{.max_routes = 1024};
    for (const int node : {0, 1}) {
        plan.ports.push_back({.device = DeviceName::parse("ff:1f.7"), .numa_node = node});
    }
    const MemoryByNode needed = Dataplane::memory_for(plan);
    ASSERT_GT(needed.at(1), 20 << 20);
    EXPECT_EQ(needed.at(0), needed.at(1));

    const Scratch sys;
    const auto set_free = [&](const std::string& place, int pages) {
        std::filesystem::create_directories(sys.file(place + "/hugepages/hugepages-2048kB"));
        sys.write(place + "/hugepages/hugepages-2048kB/free_hugepages", std::to_string(pages));
    };
    set_free("kernel/mm", 1000);
    set_free("devices/system/node/node0", 995);
    set_free("devices/system/node/node1", 5);
    EXPECT_THAT(lack_of_hugepages(needed, sys.path()).value_or(""),
                HasSubstr("on NUMA node 1, and 10 MB are free"));
    set_free("devices/system/node/node1", 500);
    EXPECT_EQ(lack_of_hugepages(needed, sys.path()), std::nullopt);
}

}  // namespace
}  // namespace hoplax::test
