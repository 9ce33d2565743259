#include "dataplane/forward/steps.hpp"

namespace hoplax::step {

std::uint64_t depart(std::span<const sched::Packet> packets, rte_mbuf** mbufs, Counters& counters) {
    std::uint64_t bytes = 0;
    for (const sched::Packet& packet : packets) {
        Frame frame = Frame::of(packet);
        if (const DepartureNote note = frame.note(); note.strip) [[unlikely]] {
            frame.remove_options(note.option_at);
            counters[Tally::stripped] += 1;
        }
        bytes += frame.size();
        *mbufs++ = frame.mbuf;
    }
    return bytes;
}

}  // namespace hoplax::step
