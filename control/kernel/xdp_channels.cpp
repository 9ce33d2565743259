#include "control/kernel/xdp_channels.hpp"

#include <linux/if_tun.h>
#include <net/if.h>
#include <sys/ioctl.h>

#include <utility>

#include "control/kernel/ethtool.hpp"
#include "control/kernel/twin.hpp"
#include "os/error.hpp"
#include "os/log.hpp"
#include "os/net_namespace.hpp"

namespace hoplax::kernel {
namespace {

/// Linux tells of a peer's namespace only by a number. That is enough to move a TAP there, and a
/// TAP can be asked for its namespace.
NetNamespace namespace_of_peer(Netlink& netlink, const Link& veth) {
    const std::string name = fmt::format("hoplax{:x}", veth.index);
    const Descriptor scout = open_tap(name, IFF_TUN_EXCL);
    errno =
        move_link(netlink, static_cast<int>(if_nametoindex(name.c_str())), veth.foreign_namespace);
    return NetNamespace(Descriptor(check(errno == 0 ? ioctl(scout.get(), TUNGETDEVNETNS) : -1,
                                         "reach the peer of {}", veth.name)));
}

/// Returns how many it had.
unsigned set_transmit_channels_of_peer(Netlink& netlink, const Link& veth, unsigned count) {
    const auto set = [&](int index) {
        std::array<char, IFNAMSIZ> name{};
        if_indextoname(static_cast<unsigned>(index), name.data());
        Channels channels = channels_of(name.data());
        const unsigned had = std::exchange(channels.tx, count);
        check(had == count || set_channels(name.data(), channels) ? 0 : -1,
              "give the peer of {} {} transmit queues", veth.name, count);
        return had;
    };
    return veth.foreign_peer == 0
               ? set(veth.parent)
               : namespace_of_peer(netlink, veth).inside([&] { return set(veth.foreign_peer); });
}

/// A veth takes an XDP program only with a receive queue for each transmit queue of its peer.
void reduce_peers_channels(Netlink& netlink, QuietLink& link) {
    const Link& veth = link.as_found();
    const unsigned had = set_transmit_channels_of_peer(netlink, veth, 1);
    link.later([&netlink, &link, had] {
        try {
            set_transmit_channels_of_peer(netlink, link.link().value_or(Link()), had);
        } catch (const std::exception& error) {
            log::warning("{}", error.what());
        }
    });
}

}  // namespace

void fit_channels_for_xdp(Netlink& netlink, QuietLink& link, unsigned wanted) {
    const std::string name = link.as_found().name;
    const Channels found = channels_of(name);
    // DPDK counts only combined channels, and takes an interface with none to have one queue.
    Channels next = found;
    next.combined = std::min(wanted, found.most_combined);
    next.rx = next.combined == 0 ? std::min(found.rx, 1U) : 0;
    next.tx = found.rx != 0 && next.combined != 0 ? 0 : found.tx;
    if (next == found) {
        return;
    }
    if (link.as_found().kind == "veth") {
        reduce_peers_channels(netlink, link);
    }
    if (set_channels(name, next)) {
        log::info("{} has {} receive queues instead of {}, until hoplaxd stops", name,
                  next.receiving(), found.receiving());
        link.later([name, found] { set_channels(name, found); });
    } else if (found.receiving() > std::max(found.combined, 1U)) {
        throw Failure(
            "{0} has {1} separate receive channels, which af_xdp cannot serve, and refuses to "
            "change them ({2}); try `ethtool -L {0}`, or use af_packet",
            name, found.rx, error_text());
    }
}

}  // namespace hoplax::kernel
