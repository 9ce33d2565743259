#include "control/kernel/twin.hpp"

#include <fcntl.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <sys/ioctl.h>

#include "control/kernel/sysctl.hpp"
#include "os/error.hpp"

namespace hoplax::kernel {

Twin::Twin(const std::string& name)
    : tap_(check(open("/dev/net/tun", O_RDWR | O_NONBLOCK | O_CLOEXEC), "open /dev/net/tun")) {
    ifreq request{};
    name.copy(request.ifr_name, IFNAMSIZ - 1);
    request.ifr_flags = static_cast<short>(IFF_TAP | IFF_NO_PI | IFF_TUN_EXCL);
    if (ioctl(fd(), TUNSETIFF, &request) != 0) {
        throw Failure("cannot make the interface {}: {}{}", name, error_text(),
                      errno == EPERM ? "; run as root, or with CAP_NET_ADMIN" : "");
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

std::span<std::uint8_t> Twin::collect(std::span<std::uint8_t> buffer) const {
    const ssize_t size = read(fd(), buffer.data(), buffer.size());
    return buffer.first(size < 0 ? 0 : static_cast<std::size_t>(size));
}

}  // namespace hoplax::kernel
