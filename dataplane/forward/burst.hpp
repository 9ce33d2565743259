#pragma once

#include <rte_mbuf_core.h>

#include "dataplane/batch.hpp"
#include "dataplane/drop_reason.hpp"
#include "dataplane/punt_reason.hpp"
#include "dataplane/tables/next_hop.hpp"
#include "dataplane/wire/ipv4.hpp"

namespace hoplax {

inline constexpr std::size_t ethernet_header_size = 14;

/// A packet on its way through the steps.
struct Frame {
    rte_mbuf* mbuf;
    /// The Ethernet header. It is kept here to spare each step a look into the mbuf.
    std::uint8_t* data;
    /// Set by `route`.
    NextHop next_hop;

    static Frame of(rte_mbuf* mbuf) { return {mbuf, rte_pktmbuf_mtod(mbuf, std::uint8_t*), {}}; }

    std::size_t size() const { return mbuf->data_len; }
    std::span<std::uint8_t> bytes() const { return {data, size()}; }
    std::uint16_t ether_type() const { return load_be16(data + 12); }
    Ipv4Header ip() const { return Ipv4Header(data + ethernet_header_size); }
};

/// The packets that one port received at once. Each step keeps in `frames` those that go on.
struct Burst {
    template <class Reason>
    struct Exit {
        rte_mbuf* mbuf;
        Reason reason;
    };

    Batch<Frame> frames;
    Batch<Exit<DropReason>> dropped;
    Batch<Exit<PuntReason>> for_linux;

    /// Makes these the frames. Returns the sum of their sizes.
    std::uint64_t take(std::span<rte_mbuf* const> mbufs) {
        std::uint64_t bytes = 0;
        for (std::size_t i = 0; i < mbufs.size(); ++i) {
            frames[i] = Frame::of(mbufs[i]);
            bytes += mbufs[i]->data_len;
        }
        frames.resize(mbufs.size());
        return bytes;
    }

    /// Returns false, for a step's `keep_if`.
    bool drop(const Frame& frame, DropReason reason) {
        dropped.push_back({frame.mbuf, reason});
        return false;
    }

    /// Returns false, for a step's `keep_if`.
    bool to_linux(const Frame& frame, PuntReason reason) {
        for_linux.push_back({frame.mbuf, reason});
        return false;
    }
};

}  // namespace hoplax
