#include <future>

#include "tests/router/rig.hpp"

namespace hoplax::test {
namespace {

/// The two ends of a real memif link, both in this process.
struct AMemifPort : Rig {
    static PortPlan end_of_link(const std::string& role) {
        return {role, DeviceName::parse(fmt::format("net_memif_{0},role={0},socket=hoplax-test-{1}",
                                                    role, getpid()))};
    }

    static bool has_rings() {
        return read_file("/proc/self/maps").find("memif_region") != std::string::npos;
    }

    const PortPlan server_plan = end_of_link("server");
    const PortPlan client_plan = end_of_link("client");
    Device server{server_plan, 1, plane().port(1).pool, open_dpdk_driver};
    Device client{client_plan, 1, plane().port(1).pool, open_dpdk_driver};
};

TEST_F(AMemifPort, KeepsItsRingsForABurstThatIsUnderWayWhenItsPeerLeaves) {
    ASSERT_TRUE(eventually([&] { return server.carrier().present && client.carrier().present; }));
    struct Leaving {
        Device& peer;
        std::future<void> left;
        bool had_rings = false;
    } leaving{client};
    std::uint16_t id = 0;
    ASSERT_EQ(rte_eth_dev_get_port_by_name("net_memif_server", &id), 0);
    // This runs within the burst, as if the worker were preempted there.
    const auto hold_up = [](std::uint16_t, std::uint16_t, rte_mbuf**, std::uint16_t count,
                            std::uint16_t, void* state) {
        auto& own = *static_cast<Leaving*>(state);
        own.left = std::async(std::launch::async, [&own] { own.peer.close(); });
        std::this_thread::sleep_for(300ms);
        own.had_rings = has_rings();
        return count;
    };
    const rte_eth_rxtx_callback* callback = rte_eth_add_rx_callback(id, 0, hold_up, &leaving);
    Batch<rte_mbuf*> mbufs;
    server.receive(0, mbufs);
    rte_eth_remove_rx_callback(id, 0, callback);
    leaving.left.get();
    EXPECT_TRUE(leaving.had_rings);
    EXPECT_TRUE(eventually([] { return !has_rings(); }));
}

}  // namespace
}  // namespace hoplax::test
