#include "dataplane/forward/burst.hpp"

namespace hoplax {

std::uint64_t Burst::begin(Interface& interface, std::size_t thread, Instant time) {
    now = time;
    in = &interface;
    counters = &interface.counters[thread];
    forwarding = PacketSet::below(mbufs.size());
    punted = dropped = link_multicast = with_option = expiring = {};
    std::uint64_t bytes = 0;
    for (std::size_t i = 0, count = mbufs.size(); i < count; ++i) {
        const Frame one = Frame::of(mbufs[i]);
        data[i] = one.data;
        bytes += frame_size[i] = one.size();
    }
    return bytes;
}

}  // namespace hoplax
