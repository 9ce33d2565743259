#include "control/kernel/twin.hpp"

#include <fcntl.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <sys/ioctl.h>
#include <sys/uio.h>

#include <algorithm>

#include "control/kernel/bpf.hpp"
#include "control/kernel/links.hpp"
#include "control/kernel/sysctl.hpp"
#include "os/error.hpp"
#include "os/log.hpp"

namespace hoplax::kernel {
namespace {

constexpr int twin_flags = IFF_MULTI_QUEUE | IFF_VNET_HDR;

/// What goes before each frame: Linux's `virtio_net_hdr`, whose include file is not valid C++.
struct VirtioHeader {
    static constexpr std::uint8_t needs_checksum = 1;
    static constexpr std::uint8_t tcp_over_ipv4 = 1;

    std::uint8_t flags = 0;
    std::uint8_t gso_type = 0;
    std::uint16_t headers_size = 0;
    std::uint16_t segment_size = 0;
    std::uint16_t checksum_start = 0;
    std::uint16_t checksum_offset = 0;
};

iovec part_of(std::span<const std::uint8_t> bytes) {
    return {const_cast<std::uint8_t*>(bytes.data()), bytes.size()};
}

std::string alias_for(const std::string& owner) {
    return "twin of the hoplaxd at " + owner;
}

}  // namespace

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

Twin::Twin(Netlink& netlink, const std::string& name, const std::string& owner)
    : is_inherited_(find_link(netlink, name).value_or(Link()).is_vacant_tap) {
    queues_.push_back(open_tap(name, twin_flags | (is_inherited_ ? 0 : IFF_TUN_EXCL)));
    const Descriptor steering = load_origin_steering();
    if (int program = steering.get(); steering && ioctl(fd(), TUNSETSTEERINGEBPF, &program) == 0) {
        queues_.push_back(open_tap(name, twin_flags));
    } else {
        log::warning(
            "port {}: without eBPF ({}), packets that NAT gives the router's address can pass for "
            "its own control traffic; grant CAP_BPF",
            name, error_text());
    }
    index_ = static_cast<int>(if_nametoindex(name.c_str()));
    if (!is_inherited_) {
        set_alias(netlink, index_, alias_for(owner));
    }
    require_sysctl(fmt::format("ipv4/conf/{}/forwarding", name), 1);
    // So that a route's other paths take over when a port loses its carrier.
    require_sysctl(fmt::format("ipv4/conf/{}/ignore_routes_with_linkdown", name), 1);
    write_sysctl(fmt::format("ipv6/conf/{}/ignore_routes_with_linkdown", name), 1);
    // So that others' addresses stay when one of the configuration's is taken out.
    require_sysctl(fmt::format("ipv4/conf/{}/promote_secondaries", name), 1);
}

void Twin::remove_orphans(Netlink& netlink, const std::string& owner,
                          const std::vector<std::string>& wanted) {
    for (const Link& link : settled_links(netlink)) {
        if (link.is_vacant_tap && link.alias == alias_for(owner) &&
            std::ranges::count(wanted, link.name) == 0 && remove_link(netlink, link.index) == 0) {
            log::info("removed the twin {}, whose port is no longer configured", link.name);
        }
    }
}

void Twin::set_persistent(bool stays) const {
    ioctl(fd(), TUNSETPERSIST, stays ? 1UL : 0UL);
}

void Twin::set_carrier(bool present) const {
    int on = present ? 1 : 0;
    ioctl(fd(), TUNSETCARRIER, &on);
}

bool Twin::deliver(std::span<const std::uint8_t> frame) const {
    VirtioHeader plain;
    const std::array parts{iovec{&plain, sizeof plain}, part_of(frame)};
    return writev(fd(), parts.data(), parts.size()) > 0;
}

bool Twin::deliver(const TcpRun& run) const {
    VirtioHeader header{VirtioHeader::needs_checksum,
                        VirtioHeader::tcp_over_ipv4,
                        static_cast<std::uint16_t>(run.headers().size()),
                        static_cast<std::uint16_t>(run.payloads()[0].size()),
                        TcpRun::tcp_at,
                        TcpRun::checksum_offset};
    std::array<iovec, 2 + burst_size> parts{{{&header, sizeof header}, part_of(run.headers())}};
    std::ranges::transform(run.payloads(), parts.begin() + 2, part_of);
    return writev(fd(), parts.data(), static_cast<int>(2 + run.frames())) > 0;
}

/// The twin offers Linux no offloads, so each frame is whole and its header says nothing.
std::span<std::uint8_t> Twin::collect(int queue, std::span<std::uint8_t> buffer) {
    const ssize_t size = read(queue, buffer.data(), buffer.size());
    return size < static_cast<ssize_t>(sizeof(VirtioHeader))
               ? std::span<std::uint8_t>()
               : buffer.first(static_cast<std::size_t>(size)).subspan(sizeof(VirtioHeader));
}

}  // namespace hoplax::kernel
