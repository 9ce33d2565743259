#include "control/kernel/twin.hpp"

#include <fcntl.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <sys/ioctl.h>
#include <sys/uio.h>

#include <algorithm>
#include <random>

#include "control/kernel/attributes.hpp"
#include "control/kernel/bpf.hpp"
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

void set_steering(const Descriptor& queue, const Descriptor& steering) {
    int program = steering.get();
    check(steering ? ioctl(queue.get(), TUNSETSTEERINGEBPF, &program) : -1, "use eBPF");
}

void make_forward(const std::string& name) {
    require_sysctl(fmt::format("ipv4/conf/{}/forwarding", name), 1);
    // So that a route's other paths take over when a port loses its carrier.
    require_sysctl(fmt::format("ipv4/conf/{}/ignore_routes_with_linkdown", name), 1);
    write_sysctl(fmt::format("ipv6/conf/{}/ignore_routes_with_linkdown", name), 1);
    // So that others' addresses stay when one of the configuration's is taken out.
    require_sysctl(fmt::format("ipv4/conf/{}/promote_secondaries", name), 1);
}

/// Linux waits some 40 ms for each removal, but only once for a whole group of interfaces.
void remove_together(Netlink& netlink, const std::vector<int>& links) {
    if (links.empty()) {
        return;
    }
    const auto taken = netlink.list(
        {RTM_GETLINK, NLM_F_DUMP, ifinfomsg{}}, "interfaces", [](const nlmsghdr& message) {
            return std::optional(Attributes::after<ifinfomsg>(message).u32(IFLA_GROUP));
        });
    std::uint32_t group = std::random_device()() >> 2 | 1U << 30;
    while (std::ranges::count(taken, group) != 0) {
        ++group;
    }
    for (const int link : links) {
        netlink.ask(
            NetlinkRequest(RTM_SETLINK, 0, ifinfomsg{.ifi_index = link}).with(IFLA_GROUP, group));
    }
    netlink.ask(NetlinkRequest(RTM_DELLINK, 0, ifinfomsg{}).with(IFLA_GROUP, group));
}

}  // namespace

Descriptor open_tap(const std::string& name, int flags, int index) {
    Descriptor queue(
        check(open("/dev/net/tun", O_RDWR | O_NONBLOCK | O_CLOEXEC), "open /dev/net/tun"));
    ifreq request{};
    name.copy(request.ifr_name, IFNAMSIZ - 1);
    request.ifr_flags = static_cast<short>(IFF_TAP | IFF_NO_PI | flags);
    if ((index != 0 && ioctl(queue.get(), TUNSETIFINDEX, &index) != 0) ||
        ioctl(queue.get(), TUNSETIFF, &request) != 0) {
        throw Failure("cannot make the interface {}: {}{}", name, error_text(),
                      errno == EPERM ? "; run as root, or with CAP_NET_ADMIN" : "");
    }
    return queue;
}

Twin::Twin(Netlink& netlink, std::string name, const std::string& owner)
    : name_(std::move(name)),
      alias_(alias_for(owner)),
      is_inherited_(find_link(netlink, name_).value_or(Link()).is_vacant_tap),
      stays_(is_inherited_) {
    queues_.push_back(open_tap(name_, twin_flags | (is_inherited_ ? 0 : IFF_TUN_EXCL)));
    try {
        set_steering(queues_.front(), load_origin_steering());
        queues_.push_back(open_tap(name_, twin_flags));
    } catch (const std::system_error& error) {
        log::warning(
            "port {}: without eBPF ({}), packets that NAT gives the router's address can pass for "
            "its own control traffic; grant CAP_BPF",
            name_, error.code().message());
    }
    index_ = static_cast<int>(if_nametoindex(name_.c_str()));
    if (!is_inherited_) {
        set_alias(netlink, index_, alias_);
    }
    make_forward(name_);
}

bool Twin::belongs_to(const Link& link, const std::string& owner) {
    return link.kind == "tun" && link.alias == alias_for(owner);
}

void Twin::remove_orphans(Netlink& netlink, const std::string& owner,
                          const std::vector<std::string>& wanted) {
    std::vector<int> orphans;
    for (const Link& link : settled_links(netlink)) {
        if (link.is_vacant_tap && belongs_to(link, owner) &&
            std::ranges::count(wanted, link.name) == 0) {
            log::info("removing the twin {}, whose port is no longer configured", link.name);
            orphans.push_back(link.index);
        }
    }
    remove_together(netlink, orphans);
}

void Twin::remove_transient(Netlink& netlink, const std::vector<const Twin*>& twins) {
    std::vector<int> links;
    for (const Twin* twin : twins) {
        if (!twin->stays_ && twin->link(netlink)) {
            links.push_back(twin->index_);
        }
    }
    remove_together(netlink, links);
}

std::optional<Link> Twin::link(Netlink& netlink) const {
    // Another interface may have its index by now. Twice, as it may just be being renamed.
    for (int tries = 0; tries < 2; ++tries) {
        auto found = find_link(netlink, index_);
        if (ifreq own{}; found && found->kind == "tun" && ioctl(fd(), TUNGETIFF, &own) == 0 &&
                         found->name == own.ifr_name) {
            return found;
        }
    }
    return std::nullopt;
}

int Twin::take_name_back(Netlink& netlink) const {
    return netlink.ask(NetlinkRequest(RTM_SETLINK, 0, ifinfomsg{.ifi_index = index_})
                           .with(IFLA_IFNAME, name_.c_str(), name_.size() + 1));
}

std::string Twin::obstacle_to_remaking(Netlink& netlink) const {
    if (find_link(netlink, name_)) {
        return "another interface has taken its name; rename or delete that one";
    }
    const auto other = find_link(netlink, index_);
    return other ? fmt::format("{} has taken its index; delete that one, or restart hoplaxd",
                               other->name)
                 : "";
}

void Twin::remake(Netlink& netlink) {
    std::vector<Descriptor> fresh;
    fresh.push_back(open_tap(name_, twin_flags | IFF_TUN_EXCL, index_));
    if (queues_.size() > 1) {
        set_steering(fresh.front(), load_origin_steering());
        fresh.push_back(open_tap(name_, twin_flags));
    }
    set_alias(netlink, index_, alias_);
    make_forward(name_);
    ioctl(fd(), TUNSETPERSIST, 0UL);  // so that one in another namespace goes with its queues
    for (std::size_t i = 0; i < queues_.size(); ++i) {
        check(dup3(fresh[i].get(), queues_[i].get(), O_CLOEXEC), "replace the queues of {}", name_);
    }
    ++generation_;
    set_persistent(stays_);
    // A new TAP has a carrier, and its state is "unknown" until that has changed once.
    const bool had_carrier = has_carrier_;
    set_carrier(false);
    set_carrier(had_carrier);
}

void Twin::set_persistent(bool stays) const {
    stays_ = stays;
    ioctl(fd(), TUNSETPERSIST, stays ? 1UL : 0UL);
}

void Twin::set_carrier(bool present) const {
    has_carrier_ = present;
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
