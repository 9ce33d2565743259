#include "tests/system/guest.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/socket.h>

#include "control/kernel/sysctl.hpp"
#include "control/kernel/twin.hpp"
#include "tests/system/trials.hpp"

namespace hoplax::test {

VirtualMachine::VirtualMachine(const Plan& plan) {
    std::array<int, 2> ends{};
    check(socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()), "make a socket pair");
    shell_ = Descriptor(ends[0]);
    inherited_.emplace_back(ends[1]);
    Words qemu = words(fmt::format(
        "qemu-system-x86_64 -M q35,kernel-irqchip=split -accel tcg -cpu max -m 2048 -nodefaults "
        "-nographic -no-reboot -serial stdio -chardev socket,id=shell,fd={1} -serial chardev:shell "
        "{2}-virtfs local,path=/,mount_tag=host,security_model=none,readonly=on,multidevs=remap "
        "-kernel {0}/vmlinuz -initrd {0}/initrd",
        built("guest"), ends[1],
        plan.has_iommu ? "-device intel-iommu,intremap=on,aw-bits=48 " : ""));
    for (const int side : {1, 2}) {
        const Host& host = side == 1 ? a : b;
        const int wire = inherited_
                             .emplace_back(outside_.inside(
                                 [&] { return kernel::open_tap(fmt::format("tap{}", side)); }))
                             .get();
        join(host, "eth0", outside_, fmt::format("wire{}", side));
        outside_.ip(fmt::format(
            "link add side{0} up type bridge mcast_snooping 0\nlink set tap{0} up master side{0}\n"
            "link set wire{0} master side{0}",
            side));
        host.join_ipv4("eth0", side);
        // With so small a buffer, a full wire makes QEMU wait.
        qemu.insert(qemu.end(),
                    {"-netdev", fmt::format("tap,id=n{},fd={},sndbuf=3000", side, wire), "-device",
                     fmt::format("{},netdev=n{},addr={},romfile=", plan.nics.at(side - 1), side,
                                 4 + side)});
    }
    qemu.insert(qemu.end(),
                {"-append", fmt::format("console=ttyS0 quiet panic=-1 intel_iommu=on {}",
                                        plan.boots_systemd ? "hoplax_systemd=1" : "")});
    for (const Descriptor& one : inherited_) {
        fcntl(one.get(), F_SETFD, 0);
    }
    qemu_.emplace(qemu, &outside_);
    inherited_.clear();
    read_answer();
}

Ran VirtualMachine::read_answer() {
    std::string text;
    for (pollfd waiting{shell_.get(), POLLIN, 0};;) {
        std::array<char, 4096> part{};
        const ssize_t size =
            poll(&waiting, 1, 600'000) > 0 ? read(shell_.get(), part.data(), part.size()) : 0;
        if (size <= 0) {
            throw Failure("the guest does not answer:\n{}{}{}", text, qemu_->output(),
                          qemu_->errors());
        }
        text.append(part.data(), static_cast<std::size_t>(size));
        if (const auto end = text.rfind("@@ "); end != std::string::npos && text.ends_with('\n')) {
            return {std::stoi(text.substr(end + 3)), text.substr(0, end), {}};
        }
    }
}

Ran VirtualMachine::run(const std::string& line) {
    const std::string whole = line + '\n';
    check(send(shell_.get(), whole.data(), whole.size(), MSG_NOSIGNAL), "write to the guest");
    return read_answer();
}

std::string VirtualMachine::must(const std::string& line) {
    Ran ran = run(line);
    if (ran.status != 0) {
        throw Failure("`{}` failed in the guest:\n{}", line, ran.output);
    }
    return std::move(ran.output);
}

void VirtualMachine::bind(std::string_view address, std::string_view driver) {
    must(
        fmt::format("cd /sys/bus/pci/devices/{0}; [ -e driver ] && echo {0} >driver/unbind; "
                    "echo {1} >driver_override && echo {0} >/sys/bus/pci/drivers_probe",
                    address, driver));
}

void VirtualMachine::slow_the_wire_to_b(std::string_view rate) const {
    // The firewall would let a frame off its sender's account.
    outside_.inside([] { kernel::write_sysctl("bridge/bridge-nf-call-iptables", 0); });
    slow_down(outside_, "wire2", rate);
}

}  // namespace hoplax::test
