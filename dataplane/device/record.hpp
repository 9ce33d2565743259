#pragma once

#include <rte_mbuf_core.h>

#include "dataplane/packet.hpp"

namespace hoplax {

/// A router keeps each packet's record in the first cache line of its buffer's headroom, so either
/// is found from the other without a load.
inline constexpr std::size_t record_offset = sizeof(rte_mbuf);

inline Packet& record_of(rte_mbuf* mbuf) {
    return *reinterpret_cast<Packet*>(reinterpret_cast<std::byte*>(mbuf) + record_offset);
}

inline rte_mbuf* mbuf_of(const Packet& packet) {
    return reinterpret_cast<rte_mbuf*>(const_cast<Packet*>(&packet)) - 1;
}

}  // namespace hoplax
