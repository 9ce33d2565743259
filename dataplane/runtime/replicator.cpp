#include "dataplane/runtime/replicator.hpp"

#include <rte_mbuf.h>

namespace hoplax {
namespace {

/// Whether it is worth it, and nothing will read or change more of a copy than its head.
bool may_share(const Burst& burst, std::size_t i) {
    constexpr std::size_t least_size = 512;
    constexpr std::size_t ports = 8;
    const Frame frame = burst.frame(i);
    return frame.size() >= least_size && burst.packet(i).trim_quarters() == 0 &&
           (!burst.ipv6.has(i) ||
            ipv6_option::front_size + frame.ipv6().chain().size + ports <= Replicator::head_size);
}

}  // namespace

/// The packets of one route as they came, while the burst holds their copies.
struct Replicator::Originals {
    MacAddress group_mac;
    Counters& counters;
    std::array<Frame, burst_size> frames;
    PacketSet may_be_shared;
    /// A copy refers to them. They are not sent themselves, since a ring would seem to hold them
    /// for as long as any copy waits.
    PacketSet shared;
    PacketSet sent;
};

void Replicator::queue(Burst& burst) {
    for (PacketSet left = burst.branching; !left.empty();) {
        const MulticastTable::Entry* tree = burst.tree[left.first()];
        PacketSet same;
        for (const std::size_t i : left) {
            same.add_if(burst.tree[i] == tree, i);
        }
        queue_tree(burst, *tree, same);
        left = left - same;
    }
}

void Replicator::queue_tree(Burst& burst, const MulticastTable::Entry& tree, PacketSet packets) {
    Originals originals{tree.mac, *burst.ingress_of(packets.first()).counters};
    Burst::Column<std::uint8_t> ttl;
    std::uint8_t least_ttl = 255;
    for (const std::size_t i : packets) {
        originals.frames[i] = burst.frame(i);
        originals.may_be_shared.add_if(may_share(burst, i), i);
        ttl[i] = burst.ip(i).ttl();
        least_ttl = std::min(least_ttl, ttl[i]);
    }
    std::size_t copies = 0;
    for (const MulticastRoute::Branch& branch : tree.branches) {
        PacketSet taking = packets;
        for (const std::size_t i : least_ttl > branch.threshold ? PacketSet() : packets) {
            if (ttl[i] <= branch.threshold) {
                taking.remove(i);
            }
        }
        copies += taking.size();
        const bool is_last = &branch == &tree.branches.back();
        queue_branch(burst, originals, interfaces_[branch.out], taking,
                     is_last ? packets - burst.punted - originals.shared : PacketSet());
    }
    originals.counters[Stat::copies] += copies - (packets - burst.punted).size();
    for (const std::size_t i : packets - originals.sent) {
        burst.mbufs[i] = originals.frames[i].mbuf;
        burst.data[i] = originals.frames[i].data;
        if (!burst.punted.has(i)) {
            rte_pktmbuf_free(burst.mbufs[i]);
        }
    }
}

/// Those that are `spare` go themselves.
void Replicator::queue_branch(Burst& burst, Originals& originals, const Interface& out,
                              PacketSet packets, PacketSet spare) {
    if (!out.enabled.load(std::memory_order_relaxed)) [[unlikely]] {
        originals.counters[DropReason::port_down] += packets.size();
        return;
    }
    Egress& egress = *egresses_[out.port];
    const std::uint16_t mtu = out.mtu.load(std::memory_order_relaxed);
    const PacketSet sharing = egress.takes_chains() ? originals.may_be_shared : PacketSet();
    for (const std::size_t i : packets) {
        const Frame original = originals.frames[i];
        rte_mbuf* mbuf = nullptr;
        if (record_of(original.mbuf).length > mtu) [[unlikely]] {
            originals.counters[DropReason::multicast_too_big] += 1;
        } else if (spare.has(i)) {
            mbuf = original.mbuf;
            originals.sent.add(i);
        } else {
            mbuf = sharing.has(i) ? share(original) : nullptr;
            originals.shared.add_if(mbuf != nullptr, i);
            mbuf = mbuf != nullptr ? mbuf : egress.pool().copy_of(original.bytes());
            originals.counters[DropReason::no_buffer] += mbuf == nullptr ? 1 : 0;
        }
        if (mbuf == nullptr) [[unlikely]] {
            packets.remove(i);
            continue;
        }
        burst.mbufs[i] = mbuf;
        burst.data[i] = Frame::of(mbuf).data;
        burst.packet(i) = record_of(original.mbuf);
        burst.packet(i).next_hop = NextHop(out.index, originals.group_mac);
    }
    if (!packets.empty()) {
        egress.queue(worker_, burst, packets, out);
    }
}

/// Null if no heads are free.
rte_mbuf* Replicator::share(Frame original) const {
    std::array<rte_mbuf*, 2> parts{};
    if (rte_pktmbuf_alloc_bulk(heads_.get(), parts.data(), parts.size()) != 0) {
        return nullptr;
    }
    const auto [head, rest] = parts;
    rte_pktmbuf_attach(rest, original.mbuf);
    rte_pktmbuf_adj(rest, head_size);
    std::memcpy(Frame::of(head).data, original.data, head_size);
    head->data_len = head_size;
    head->pkt_len = original.mbuf->pkt_len;
    head->nb_segs = 2;
    head->next = rest;
    return head;
}

}  // namespace hoplax
