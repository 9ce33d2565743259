#include <fcntl.h>

#include "control/kernel/twin.hpp"
#include "tests/system/testbed.hpp"

namespace hoplax::test {
namespace {

/// hoplaxd in a QEMU guest, on emulated PCI NICs whose wires end in two hosts. `./run nic` runs it.
class Nic : public SystemTest, public testing::WithParamInterface<const char*> {};

INSTANTIATE_TEST_SUITE_P(Guest, Nic,
                         testing::Values("e1000",
                                         "virtio-net-pci,disable-legacy=on,iommu_platform=on"));

TEST_P(Nic, ForwardsAndSchedulesOnVfioWithHugepages) {
    const Scratch scratch;
    const std::array<Host, 2> hosts;
    const Host outside;
    std::vector<Descriptor> wires;
    Words qemu = words(
        fmt::format("qemu-system-x86_64 -M q35,kernel-irqchip=split -accel tcg -cpu max -m 1536 "
                    "-nodefaults -nographic -no-reboot -serial stdio "
                    "-device intel-iommu,intremap=on,aw-bits=48 -virtfs "
                    "local,path=/,mount_tag=host,security_model=none,readonly=on,multidevs=remap "
                    "-kernel {0}/vmlinuz -initrd {0}/initrd",
                    built("guest")));
    for (int side = 0; side < 2; ++side) {
        const int wire =
            wires.emplace_back(hosts.at(side).inside([] { return kernel::open_tap("eth0"); }))
                .get();
        fcntl(wire, F_SETFD, 0);  // QEMU inherits it
        hosts.at(side).ip(
            fmt::format("link set eth0 up\naddress add 10.0.{0}.2/24 dev eth0\nroute add default "
                        "via 10.0.{0}.1",
                        side + 1));
        qemu.insert(qemu.end(),
                    {"-netdev", fmt::format("tap,id=n{},fd={}", side, wire), "-device",
                     fmt::format("{},netdev=n{},addr={},romfile=", GetParam(), side, 5 + side)});
    }
    const std::string config = scratch.write(
        "router.toml", port_config("left", "0000:00:05.0", "10.0.1.1/24") +
                           port_config("right", "00:06.0", "10.0.2.1/24") + std::string(slow_link));
    qemu.insert(
        qemu.end(),
        {"-append",
         fmt::format("console=ttyS0 quiet panic=-1 intel_iommu=on hoplax_build={} hoplax_config={}",
                     built(""), config)});
    Process guest(qemu, &outside);

    const auto console = [&] { return guest.output() + guest.errors(); };
    ASSERT_TRUE(eventually([&] { return guest.wait() || hosts[0].pings("10.0.2.2"); }, 300s))
        << console();
    ASSERT_FALSE(guest.wait()) << console();
    EXPECT_THAT(hosts[0].run("ping -n -c 5 -i 0.2 10.0.2.2").output,
                HasSubstr("5 received, 0% packet loss"));
    expect_hop_laxity_order(hosts[0], hosts[1]);
    EXPECT_THAT(console(), AllOf(HasSubstr("is bound to vfio-pci"), HasSubstr("the IOMMU is on"),
                                 Not(HasSubstr("without hugepages"))));
    // The guest tells every few seconds how many of its 160 are free.
    const auto some_are_taken =
        testing::Matches(testing::ContainsRegex("HugePages_Free: +([0-9]|1[0-5])?[0-9]\r"));
    EXPECT_TRUE(eventually([&] { return some_are_taken(console()); })) << console();
}

}  // namespace
}  // namespace hoplax::test
