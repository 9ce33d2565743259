#include "os/tcp.hpp"
#include "tests/system/guest.hpp"
#include "tests/system/trials.hpp"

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
    EXPECT_LT(std::stoi(net.must("cat /sys/kernel/mm/hugepages/*-2048kB/free_hugepages")), 192);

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

/// What this machine's own kernel may lack: 802.1Q, and multicast routing.
using GuestKernel = SystemTest;

/// A port `trunk`, with the VLAN `phones`. At its far end Linux has that VLAN too, and one more.
constexpr std::string_view trunk_keys =
    "share_payloads = true\n[[port]]\nname = 'trunk'\ndevice = 'af_packet:wire'\n"
    "[[port]]\nname = 'phones'\nparent = 'trunk'\nvlan = 10\nvlan_priority = 5\naddresses = "
    "['10.0.10.1/24', 'fd00:10::1/64']\n";

void start_with_a_phone(NicRouter& net) {
    net.must(
        "ip netns add phone && ip link add wire type veth peer name eth0 netns phone && ip netns "
        "exec phone sh -ec '"
        "sysctl net.ipv6.conf.default.disable_ipv6=0; ip link set eth0 up; for id in 10 20; do "
        "ip link add link eth0 name v$id up type vlan id $id; ip address add 10.0.$id.2/24 dev "
        "v$id; done; "
        "ip address add fd00:10::2/64 dev v10 nodad; ip route add default via 10.0.10.1'");
    net.start();
}

Json port_in(NicRouter& net, const std::string& name) {
    return Json::parse(net.must(
        fmt::format("{} show ports {} --json 2>/dev/null", built("hoplax"), name)))["ports"][0];
}

TEST_F(GuestKernel, LinuxsOwnVlanInterfaceTalksToOursAndOneOnATwinStillWorks) {
    NicRouter net(virtio, trunk_keys);
    ASSERT_NO_FATAL_FAILURE(start_with_a_phone(net));
    ASSERT_TRUE(eventually([&] { return net.a.pings("10.0.10.2"); })) << net.log();
    const Json before = port_in(net, "phones");
    EXPECT_THAT(net.a.run("ping -n -c 5 -i 0.2 -M do -s 1472 10.0.10.2").output,
                HasSubstr("5 received"));
    const Json after = port_in(net, "phones");
    EXPECT_GE(number(after["rx_packets"]) - number(after["to_linux"]) -
                  number(before["rx_packets"]) + number(before["to_linux"]),
              5);
    EXPECT_EQ(net.run("ip netns exec phone ping -c 1 -W 10 fd00:10::1").status, 0);

    const std::string from_another = "ip netns exec phone ping -c 1 -W 5 10.0.20.1";
    EXPECT_NE(net.run(from_another).status, 0);
    EXPECT_THAT(net.hoplax("show drops trunk").output, HasSubstr("unknown_vlan"));
    net.must(
        "ip link add link trunk name other up type vlan id 20 && ip address add 10.0.20.1/24 dev "
        "other");
    EXPECT_TRUE(eventually([&] { return net.run(from_another).status == 0; }));
}

TEST_F(GuestKernel, RepliesOfAnIpvsServiceAreTranslatedWhileItExists) {
    NicRouter net(virtio, "");
    ASSERT_NO_FATAL_FAILURE(net.start());
    const auto detours = [&] {
        return net.hoplax("show ports").output.find("IPVS") != std::string::npos;
    };
    net.must("ipvsadm -A -t 10.0.1.1:5001 -s rr && ipvsadm -a -t 10.0.1.1:5001 -r 10.0.2.2 -m");
    EXPECT_TRUE(eventually(detours));
    const Descriptor server =
        net.b.inside([] { return tcp_listener(Endpoint::parse("10.0.2.2:5001"), 10s); });
    const Descriptor client = net.a.inside([] { return tcp_socket(Family::ipv4, 10s); });
    EXPECT_EQ(connect_to(client.get(), Endpoint::parse("10.0.1.1:5001")), 0);

    net.must("ipvsadm -C");
    EXPECT_TRUE(eventually([&] { return !detours(); }));
}

TEST_F(GuestKernel, SmcroutesRoutesAreOnTheFastPathAndANicSendsSharedPayloads) {
    NicRouter net("e1000", trunk_keys);
    ASSERT_NO_FATAL_FAILURE(start_with_a_phone(net));
    net.a.join_ipv6("eth0", 1);
    net.b.join_ipv6("eth0", 2);
    net.must("for port in left right; do sysctl net.ipv6.conf.$port.disable_ipv6=0; done");
    net.must(
        "smcrouted -f " +
        net.scratch.write("smcroute.conf",
                          "mroute from left source 10.0.1.2 group 239.1.1.1 to right phones\n"
                          "mroute from left source fd00:1::2 group ff05::1234 to right phones\n"));
    const auto routes = [&] { return net.hoplax("show multicast").output; };
    ASSERT_TRUE(eventually([&] { return routes().find("ff05::1234") != std::string::npos; }, 60s))
        << routes() << net.log();
    for (const std::string group : {"239.1.1.1:9000", "[ff05::1234]:9000"}) {
        const Json before = port_in(net, "left");
        Inbox inbox = net.b.inside([&] { return Inbox(Endpoint::parse(group)); });
        const Descriptor socket = net.a.udp_to(group);
        set_ttl(socket.get(), 64);
        for (int i = 0; i < 100; ++i) {
            send_datagram(socket, Bytes(1200, 7), option_in(1min, 1));
            std::this_thread::sleep_for(20ms);
        }
        const std::vector<Received> got = receive(inbox, 101, 1s);
        ASSERT_EQ(got.size(), 100) << "each once, and with a right checksum";
        EXPECT_EQ(got.back().option.value().hops, Hops(0));
        const Json after = port_in(net, "left");
        EXPECT_GE(number(after["copies"]) - number(before["copies"]), 100);
        EXPECT_LT(number(after["to_linux_by_reason"]["multicast"]) -
                      number(before["to_linux_by_reason"]["multicast"]),
                  10);
    }
    EXPECT_THAT(net.must("ip -s mroute"), testing::ContainsRegex(" [1-9] packets"))
        << "Linux sees that it is in use";
    net.must("smcroutectl remove left 10.0.1.2 239.1.1.1");
    EXPECT_TRUE(eventually([&] { return routes().find("239.1.1.1") == std::string::npos; }));
}

using GuestLoad = SystemTest;

TEST_F(GuestLoad, ThePackageSendsAndMeasuresOnPciPorts) {
    VirtualMachine net(VirtualMachine::Plan{{"e1000", virtio}});
    join(net.a, "across", net.b, "across");
    net.a.ip("address add 10.0.9.1/24 dev across\nroute add 10.0.2.0/24 via 10.0.9.2");
    net.b.ip("address add 10.0.9.2/24 dev across\nroute add 10.0.1.0/24 via 10.0.9.1");
    net.a.sysctl("ipv4/ip_forward", 1);
    net.b.sysctl("ipv4/ip_forward", 1);
    net.bind("0000:00:05.0");
    net.bind("0000:00:06.0");
    net.must(fmt::format("dpkg --no-triggers -i {0}/hoplax-tools_*.deb {0}/hoplax-load_*.deb",
                         built("packages")));
    const Ran ran = net.run(
        "/usr/bin/hoplax load 10.0.2.7:9000 --device 00:05.0 --address 10.0.1.7/24 --gateway "
        "10.0.1.2 --core 0 --receive-on 00:06.0 --model constant --flows 10 --duration 4s "
        "--deadline 10s --json 2>/log");
    const std::string log = net.run("cat /log").output;
    ASSERT_EQ(ran.status, 0) << log;
    EXPECT_THAT(log, Not(HasSubstr("without hugepages")));
    const Json total = Json::parse(ran.output)["runs"][0]["total"];
    EXPECT_EQ(total["sent"], 2000);
    EXPECT_EQ(total["received"], 2000) << log;
}

using GuestRing = SystemTest;

TEST_F(GuestRing, HoldsNoQueueOnAVirtioLinkOfUnknownSpeed) {
    NicRouter net(virtio, "");
    const Ran alone = net.hoplax("doctor --port right --config " + net.config);
    EXPECT_EQ(alone.status, 0) << alone.output;
    ASSERT_NO_FATAL_FAILURE(net.start());
    net.slow_the_wire_to_b("500kbit");
    const Contention found = contend_for_500_kbit(net.a, net.b);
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
