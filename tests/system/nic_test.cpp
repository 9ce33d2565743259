#include "tests/system/guest.hpp"

/// hoplaxd on QEMU's emulated NICs. `./run nic` runs these.
namespace hoplax::test {
namespace {

constexpr auto virtio = "virtio-net-pci,disable-legacy=on,iommu_platform=on";

struct NicRouter : VirtualMachine {
    NicRouter(const std::string& nic, std::string_view keys_of_right)
        : VirtualMachine(Plan{{nic, nic}}),
          config(scratch.write("router.toml", port_config("left", "0000:00:05.0", "10.0.1.1/24") +
                                                  port_config("right", "00:06.0", "10.0.2.1/24") +
                                                  std::string(keys_of_right))) {
        bind("0000:00:05.0");
        bind("0000:00:06.0");
    }

    void start() {
        must(fmt::format("{} --config {} >/log 2>&1 &", built("hoplaxd"), config));
        ASSERT_TRUE(forwards()) << log();
    }

    bool forwards() const {
        return eventually([&] { return a.pings("10.0.2.2"); }, 120s);
    }

    std::string log() { return run("cat /log").output; }
    Ran hoplax(const std::string& line) { return run(built("hoplax") + ' ' + line); }

    Scratch scratch;
    std::string config;
};

class Nic : public SystemTest, public testing::WithParamInterface<const char*> {};

INSTANTIATE_TEST_SUITE_P(Guest, Nic, testing::Values("e1000", "e1000e", "vmxnet3", virtio));

TEST_P(Nic, ForwardsSchedulesAndOutlivesItsRemovalOnVfioWithHugepages) {
    NicRouter net(GetParam(), slow_link);
    EXPECT_THAT(net.hoplax("doctor --config " + net.config).output,
                AllOf(HasSubstr("is bound to vfio-pci"), HasSubstr("the IOMMU is on")));
    ASSERT_NO_FATAL_FAILURE(net.start());
    EXPECT_THAT(net.a.run("ping -n -c 5 -i 0.2 10.0.2.2").output,
                HasSubstr("5 received, 0% packet loss"));
    expect_hop_laxity_order(net.a, net.b);
    EXPECT_THAT(net.log(), Not(HasSubstr("without hugepages")));
    EXPECT_LT(std::stoi(net.must("cat /sys/kernel/mm/hugepages/*-2048kB/free_hugepages")), 160);

    const Ran trial = net.hoplax("doctor --port left");
    EXPECT_EQ(trial.status, 0) << trial.output;
    EXPECT_THAT(trial.output, AllOf(HasSubstr("ok      ring"), HasSubstr("ok      counters")));

    net.must("ip link set left mtu 1400 down; sleep 1; ip link set left up");
    EXPECT_TRUE(net.forwards()) << net.log();
    net.must("sysctl net.ipv6.conf.left.disable_ipv6=0; ip address add fd00::1/64 dev left nodad");
    net.a.sysctl("ipv6/conf/eth0/disable_ipv6", 0);
    net.a.ip("address add fd00::2/64 dev eth0 nodad");
    EXPECT_TRUE(eventually([&] { return net.a.pings("fd00::1"); })) << "which takes multicast";

    // Linux waits until the router has let go.
    net.must("timeout 60 sh -c 'echo 0000:00:05.0 >/sys/bus/pci/drivers/vfio-pci/unbind'");
    EXPECT_FALSE(net.a.pings("10.0.1.1"));
    net.bind("0000:00:05.0");
    EXPECT_TRUE(net.forwards()) << net.log();
}

using GuestRing = SystemTest;

TEST_F(GuestRing, HoldsNoQueueOnAVirtioLinkOfUnknownSpeed) {
    NicRouter net(virtio, "");
    const Ran alone = net.hoplax("doctor --port right --config " + net.config);
    EXPECT_EQ(alone.status, 0) << alone.output;
    ASSERT_NO_FATAL_FAILURE(net.start());
    net.slow_the_wire_to_b("2Mbit");
    const Contention found = contend_for_2_mbit(net.a, net.b);
    EXPECT_LT(found.frames_waited, 10) << "the ring has 256, and QEMU and the wire hold 4";
    EXPECT_GT(found.fullness, 0.9);
}

/// With an IOMMU, and without.
class Systemd : public SystemTest, public testing::WithParamInterface<bool> {};

INSTANTIATE_TEST_SUITE_P(Guest, Systemd, testing::Bool());

/// Copies of the router's packages with a later version.
std::string later_packages(const Scratch& scratch) {
    run_command({"sh", "-ec",
                 R"sh(for name in router tools; do
                        dpkg-deb -R "$1"/hoplax-$name*.deb "$2/$name"
                        version=$(dpkg-deb -f "$1"/hoplax-$name*.deb Version)
                        sed -i "s/ $version/&+later/" "$2/$name/DEBIAN/control"
                        dpkg-deb -Znone -b "$2/$name" "$2/$name.deb"
                    done)sh",
                 "sh", built("packages"), scratch.path()});
    return scratch.file("*.deb");
}

TEST_P(Systemd, ThePackageStartsReloadsIsRestartedByTheWatchdogAndUpgrades) {
    const Scratch scratch;
    const std::string later = later_packages(scratch);
    const std::string config =
        scratch.write("hoplaxd.toml", "[router]\nkeep_twins = true\n" +
                                          port_config("left", "00:05.0", "10.0.1.1/24") +
                                          port_config("right", "af_xdp:wire", "10.0.2.1/24"));
    VirtualMachine net({{"e1000", "virtio-net-pci"}, GetParam(), true});
    const auto forwards = [&] { return eventually([&] { return net.a.pings("10.0.2.2"); }, 120s); };
    const auto of_unit = [&](const std::string& key) {
        return net.must("systemctl show hoplaxd --value -p " + key);
    };
    const auto journal = [&] { return net.run("journalctl -u hoplaxd --no-pager").output; };
    // Debian's vfio needs an IOMMU. uio does not, and so needs physical addresses as well.
    net.bind("0000:00:05.0", GetParam() ? "vfio-pci" : "uio_pci_generic");
    net.must("ip link set $(ls /sys/bus/pci/devices/0000:00:06.0/virtio*/net) name wire");

    net.must(fmt::format("dpkg --no-triggers -i {0}/hoplax-tools_*.deb {0}/hoplax-router_*.deb",
                         built("packages")));
    ASSERT_EQ(of_unit("ActiveState"), "active\n") << journal();
    net.must(fmt::format("cp {} /etc/hoplax/", config));
    ASSERT_EQ(net.run("systemctl restart hoplaxd").status, 0) << journal();
    ASSERT_TRUE(forwards()) << journal();
    net.must("ip route add 20.0.0.0/8 via 10.0.2.2");

    net.must("echo \"rate = '7Mbit'\" >>/etc/hoplax/hoplaxd.toml && systemctl reload hoplaxd");
    EXPECT_THAT(net.must("hoplax show ports"), HasSubstr("7.00 Mbit/s"));

    net.must("systemctl kill --signal STOP hoplaxd");
    ASSERT_TRUE(eventually([&] { return of_unit("NRestarts") == "1\n"; }, 180s)) << journal();
    EXPECT_TRUE(forwards()) << journal();
    EXPECT_THAT(journal(), HasSubstr("Watchdog timeout"));

    const std::string before = of_unit("MainPID");
    net.must("dpkg --no-triggers -i " + later);
    EXPECT_NE(of_unit("MainPID"), before);
    EXPECT_TRUE(forwards()) << journal();
    EXPECT_THAT(net.must("hoplax show routes"), HasSubstr("20.0.0.0/8"));
    EXPECT_THAT(journal(), Not(HasSubstr("without")));
}

}  // namespace
}  // namespace hoplax::test
