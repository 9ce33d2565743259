#include "dataplane/runtime/slow_path.hpp"

#include <netinet/in.h>
#include <rte_mbuf.h>

#include "dataplane/wire/contents.hpp"

namespace hoplax {
namespace {

/// The service, so that a flood to one of the router's ports spares the others.
std::uint64_t service_of(IpHeader ip) {
    const Transport transport = ip.transport();
    return transport.protocol << 16 | transport.destination_port();
}

PuntLimit::Parties parties_of(const Burst& burst, std::size_t i) {
    const Frame frame = burst.frame(i);
    const Contents contents(frame.bytes());
    const std::uint8_t* bytes = contents.bytes.data();
    if (const auto ip = contents.ip()) {
        const PuntReason reason = burst.packet(i).punt_reason;
        const NextHop next_hop = burst.packet(i).next_hop;
        std::uint64_t destination = ip->destination().hash();
        const bool is_detour =
            reason == PuntReason::detour || reason == PuntReason::detour_deadline;
        if (reason == PuntReason::local || reason == PuntReason::control ||
            (is_detour && next_hop.kind() == NextHop::Kind::local)) {
            destination += service_of(*ip);
        } else if (reason == PuntReason::unresolved && !is_on_link(next_hop.target())) {
            destination = static_cast<std::uint64_t>(next_hop.target());  // the gateway
        }
        return {ip->source().hash(), destination};
    }
    const bool is_arp = contents.type == ETHERTYPE_ARP && contents.bytes.size() >= 28;
    return {frame.ethernet().source().bits(), is_arp ? load_be32(bytes + 24) : contents.type};
}

}  // namespace

SlowPath::SlowPath() {
    while (rings_.size() < punt_names.size()) {
        rings_.emplace_back(PuntLimit::ring_slots(static_cast<PuntReason>(rings_.size())));
    }
}

SlowPath::~SlowPath() {
    while (drain([](auto...) {})) {
    }
}

std::size_t SlowPath::buffers() {
    std::size_t count = burst_size;
    for (std::size_t kind = 0; kind < punt_names.size(); ++kind) {
        count += PuntLimit::ring_slots(static_cast<PuntReason>(kind));
    }
    return count;
}

SlowPath::Limits SlowPath::make_limits() {
    Limits limits;
    while (limits.size() < punt_names.size()) {
        limits.emplace_back(static_cast<PuntReason>(limits.size()));
    }
    return limits;
}

void SlowPath::push(Burst& burst, const Burst::Ingress& in, Limits& limits) {
    for (const std::size_t i : (burst.punted & in.packets)) {
        const PuntReason reason = burst.packet(i).punt_reason;
        const auto kind = static_cast<std::size_t>(reason);
        const auto verdict = limits[kind].judge(parties_of(burst, i), burst.now.ticks);
        const bool may_go = verdict == PuntLimit::Verdict::light ||
                            (verdict == PuntLimit::Verdict::heavy &&
                             rings_[kind].size() < PuntLimit::ring_slots(reason) / 2);
        burst.packet(i).arrival = burst.now.ticks;
        if (!may_go || rings_[kind].push({&burst.mbufs[i], 1}) == 0) {
            burst.drop(i, DropReason::slow_path_limit);
        }
    }
    doorbell_.ring();
}

bool SlowPath::drain(const Deliver& deliver) {
    bool any = false;
    Batch<rte_mbuf*> mbufs;
    for (std::size_t kind = 0; kind < rings_.size(); ++kind) {
        any |= rings_[kind].pop(mbufs);
        Batch<std::span<std::uint8_t>> frames;
        for (std::size_t i = 0; i < mbufs.size(); ++i) {
            const Packet& packet = record_of(mbufs[i]);
            const Frame frame = Frame::of(packet);
            if (packet.comes_back) {
                trips_.begin(packet, frame.ip(), packet.arrival);
            }
            frames.push_back(frame.bytes());
            if (i + 1 == mbufs.size() || record_of(mbufs[i + 1]).in != packet.in) {
                deliver(packet.in, static_cast<PuntReason>(kind), frames);
                frames.clear();
            }
        }
        rte_pktmbuf_free_bulk(mbufs.data(), mbufs.size());
    }
    return any;
}

}  // namespace hoplax
