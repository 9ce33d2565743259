#include "tests/system/guest.hpp"
#include "tools/hub/shapers.hpp"
#include "tools/hub/trial.hpp"

/// The hub of `./run demo --hub` in QEMU, where Linux has CAKE. `./run nic` runs this.
namespace hoplax::test {
namespace {

/// For `tc -batch`: a CAKE for each line, which is fair among the branch's hosts first.
std::string cake_commands() {
    std::string commands =
        "qdisc add dev out root handle 1: prio bands 4 priomap 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3 3\n";
    for (const hub::Line& line : hub::lines) {
        commands += fmt::format(
            "qdisc add dev out parent 1:{0} cake bandwidth {1} ethernet diffserv4 dual-dsthost\n"
            "filter add dev out parent 1: protocol ip u32 match ip dst {2} flowid 1:{0}\n",
            line.network, line.shaped_rate().bits_per_second, line.prefix().text());
    }
    return commands;
}

/// That of the host with one download.
double lesser_hosts_share(const hub::BranchResult& branch) {
    return branch.downloaded[1] / branch.downloads();
}

using GuestHub = SystemTest;

TEST_F(GuestHub, CircuitsShieldCallsAsCakeDoesAndShareALineAmongHosts) {
    const Scratch scratch;
    const std::string routes = scratch.write("routes", hub::linux_routes("in", "out"));
    const std::string cake = scratch.write("cake", cake_commands());
    const std::string config =
        scratch.write("router.toml", port_config("left", "00:05.0", "10.0.1.1/24") +
                                         port_config("right", "00:06.0", "10.0.2.1/24") +
                                         hub::circuit_tables("left", "right"));
    const std::string nic = "virtio-net-pci,disable-legacy=on,iommu_platform=on";
    VirtualMachine net(VirtualMachine::Plan{{nic, nic}});
    net.a.sysctl("ipv4/tcp_no_metrics_save", 1);
    const hub::Branches branches(net.b);
    std::vector<hub::Trial> trials;
    const auto forwards = [&] { return eventually([&] { return net.a.pings("10.0.2.2"); }, 120s); };
    const auto try_out = [&](const std::string& name) {
        trials.push_back(hub::run_trial(name, net.a, branches, {30s, 5s}));
        trials.push_back(hub::run_trial(name + ", 8 and 1", net.a, branches, {30s, 5s, {8, 1}}));
    };

    net.must(
        "cd /sys/bus/pci/devices; ip link set $(ls 0000:00:05.0/virtio*/net) name in && "
        "ip link set $(ls 0000:00:06.0/virtio*/net) name out && sysctl net.ipv4.ip_forward=1");
    net.must(fmt::format("ip -batch {} && tc -batch {}", routes, cake));
    ASSERT_TRUE(forwards());
    try_out("CAKE");
    net.bind("0000:00:05.0");
    net.bind("0000:00:06.0");
    net.must(fmt::format("{} --config {} >/log 2>&1 &", built("hoplaxd"), config));
    ASSERT_TRUE(forwards()) << net.run("cat /log").output;
    try_out("hoplax");

    fmt::print("{}", hub::table_of(trials));
    for (const hub::Trial& trial : trials) {
        for (const hub::BranchResult& branch : trial.branches) {
            EXPECT_LT(branch.call.delay.value().at.at(p50), 20) << trial.name;
        }
    }
    for (const hub::Trial& trial : {trials[1], trials[3]}) {
        for (const hub::BranchResult& branch : trial.branches) {
            fmt::print("{}: the host with one download got {:.1f}% of {:.2f} Mbit/s\n", trial.name,
                       100 * lesser_hosts_share(branch), branch.downloads() / 1e6);
        }
    }
    for (const hub::BranchResult& branch : trials[3].branches) {
        EXPECT_NEAR(lesser_hosts_share(branch), 0.5, 0.15) << "by flows it would be a ninth";
    }
}

}  // namespace
}  // namespace hoplax::test
