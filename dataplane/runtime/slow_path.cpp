#include "dataplane/runtime/slow_path.hpp"

#include <rte_mbuf.h>

#include "dataplane/forward/frame.hpp"
#include "dataplane/instant.hpp"

namespace hoplax {
namespace {

constexpr unsigned ring_slots = 512;

double packets_per_second(PuntReason kind) {
    switch (kind) {
        case PuntReason::ttl_expired:
        case PuntReason::no_route:
            return 2'000;  // all that comes of these is an ICMP error
        case PuntReason::arp:
        case PuntReason::multicast:
        case PuntReason::unresolved:
            return 10'000;
        default:
            return 100'000;
    }
}

}  // namespace

SlowPath::SlowPath() {
    while (rings_.size() < punt_names.size()) {
        rings_.emplace_back(ring_slots);
    }
}

SlowPath::~SlowPath() {
    while (drain([](auto...) {})) {
    }
}

std::size_t SlowPath::buffers() {
    return punt_names.size() * ring_slots + burst_size;
}

std::vector<TokenBucket> SlowPath::make_limits() {
    std::vector<TokenBucket> limits;
    for (std::size_t kind = 0; kind < punt_names.size(); ++kind) {
        limits.emplace_back(packets_per_second(static_cast<PuntReason>(kind)), ring_slots,
                            router_tick_rate);
    }
    return limits;
}

bool SlowPath::push(rte_mbuf* mbuf, InterfaceIndex in, PuntReason kind) {
    mbuf->port = index_of(in);
    return rings_[static_cast<std::size_t>(kind)].push({&mbuf, 1}) == 1;
}

bool SlowPath::drain(const Deliver& deliver) {
    bool any = false;
    Batch<rte_mbuf*> mbufs;
    for (std::size_t kind = 0; kind < rings_.size(); ++kind) {
        any |= rings_[kind].pop(mbufs);
        for (rte_mbuf* mbuf : mbufs) {
            deliver(static_cast<InterfaceIndex>(mbuf->port), static_cast<PuntReason>(kind),
                    Frame::of(mbuf).bytes());
            rte_pktmbuf_free(mbuf);
        }
    }
    return any;
}

std::size_t SlowPath::waiting() const {
    std::size_t packets = 0;
    for (const auto& ring : rings_) {
        packets += ring.size();
    }
    return packets;
}

}  // namespace hoplax
