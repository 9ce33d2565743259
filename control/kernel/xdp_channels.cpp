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

/// Calls `work` with the peer's name, in the peer's namespace.
void with_peer(Netlink& netlink, const Link& veth,
               const std::function<void(const std::string&)>& work) {
    const auto visit = [&](int index) {
        std::array<char, IFNAMSIZ> name{};
        if_indextoname(static_cast<unsigned>(index), name.data());
        work(name.data());
    };
    veth.foreign_peer == 0
        ? visit(veth.parent)
        : namespace_of_peer(netlink, veth).inside([&] { visit(veth.foreign_peer); });
}

bool set_transmit_channels(const std::string& name, unsigned count) {
    Channels channels = channels_of(name);
    return std::exchange(channels.tx, count) == count || set_channels(name, channels);
}

/// A veth takes an XDP program only with a receive queue for each transmit queue of its peer.
void reduce_peers_channels(Netlink& netlink, QuietLink& link) {
    with_peer(netlink, link.as_found(), [&](const std::string& peer) {
        if (const unsigned had = channels_of(peer).tx; had != 1) {
            link.note({{"peer_tx", had}});
        }
        check(set_transmit_channels(peer, 1) ? 0 : -1, "give the peer of {} one transmit queue",
              link.as_found().name);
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
    link.note({{"rx", found.rx}, {"tx", found.tx}, {"combined", found.combined}});
    if (set_channels(name, next)) {
        log::info("{} has {} receive queues instead of {}, until hoplaxd stops", name,
                  next.receiving(), found.receiving());
    } else if (found.receiving() > std::max(found.combined, 1U)) {
        throw Failure(
            "{0} has {1} separate receive channels, which af_xdp cannot serve, and refuses to "
            "change them ({2}); try `ethtool -L {0}`, or use af_packet",
            name, found.rx, error_text());
    }
}

void put_back_channels(Netlink& netlink, const Link& link, const Journal& journal) {
    const auto had = [&](const char* key) {
        return static_cast<unsigned>(journal.find(key).value_or(0));
    };
    if (journal.find("rx")) {
        set_channels(link.name, {had("rx"), had("tx"), had("combined")});
    }
    try {
        if (had("peer_tx") != 0) {
            with_peer(netlink, link, [&](const std::string& peer) {
                set_transmit_channels(peer, had("peer_tx"));
            });
        }
    } catch (const std::exception& error) {
        log::warning("{}", error.what());
    }
}

}  // namespace hoplax::kernel
