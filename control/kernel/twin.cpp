#include "control/kernel/twin.hpp"

#include <fcntl.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <sys/ioctl.h>

#include "control/kernel/bpf.hpp"
#include "control/kernel/sysctl.hpp"
#include "os/error.hpp"
#include "os/log.hpp"

namespace hoplax::kernel {

Descriptor open_tap(const std::string& name, int flags) {
    Descriptor queue(
        check(open("/dev/net/tun", O_RDWR | O_NONBLOCK | O_CLOEXEC), "open /dev/net/tun"));
    ifreq request{};
    name.copy(request.ifr_name, IFNAMSIZ - 1);
    request.ifr_flags = static_cast<short>(IFF_TAP | IFF_NO_PI | flags);
    if (ioctl(queue.get(), TUNSETIFF, &request) != 0) {
        throw Failure("cannot make the interface {}: {}{}", name, error_text(),
                      errno == EPERM ? "; run as root, or with CAP_NET_ADMIN" : "");
    }
    return queue;
}

Twin::Twin(const std::string& name) {
    queues_.push_back(open_tap(name, IFF_MULTI_QUEUE | IFF_TUN_EXCL));
    const Descriptor steering = load_origin_steering();
    if (int program = steering.get(); steering && ioctl(fd(), TUNSETSTEERINGEBPF, &program) == 0) {
        queues_.push_back(open_tap(name, IFF_MULTI_QUEUE));
    } else {
        log::warning(
            "port {}: without eBPF ({}), packets that NAT gives the router's address can pass for "
            "its own control traffic; grant CAP_BPF",
            name, error_text());
    }
    index_ = static_cast<int>(if_nametoindex(name.c_str()));
    require_sysctl(fmt::format("ipv4/conf/{}/forwarding", name), 1);
    // So that a route's other paths take over when a port loses its carrier.
    require_sysctl(fmt::format("ipv4/conf/{}/ignore_routes_with_linkdown", name), 1);
}

void Twin::set_carrier(bool present) const {
    int on = present ? 1 : 0;
    ioctl(fd(), TUNSETCARRIER, &on);
}

bool Twin::deliver(std::span<const std::uint8_t> frame) const {
    return write(fd(), frame.data(), frame.size()) > 0;
}

}  // namespace hoplax::kernel
