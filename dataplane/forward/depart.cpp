#include "dataplane/forward/steps.hpp"

namespace hoplax::step {
namespace {

[[gnu::noinline]] void strip(Frame frame, Counters& counters) {
    frame.remove_options(frame.note().option_at);
    counters[Tally::stripped] += 1;
}

}  // namespace

std::uint64_t depart(std::span<const sched::Packet> packets, rte_mbuf** mbufs, Counters& counters) {
    std::uint64_t bytes = 0;
    for (const sched::Packet& packet : packets) {
        auto* mbuf = static_cast<rte_mbuf*>(packet.handle);
        if (Frame::of(mbuf).note().strip) [[unlikely]] {
            strip(Frame::of(mbuf), counters);
        }
        bytes += mbuf->data_len;
        *mbufs++ = mbuf;
    }
    return bytes;
}

}  // namespace hoplax::step
