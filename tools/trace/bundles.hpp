#pragma once

#include <fmt/format.h>

#include "tools/trace/datagram.hpp"

namespace hoplax {

/// With UDP offload (GSO, GRO), a capture on a host shows several datagrams as one. All but the
/// last have the same size, which the capture does not tell.
class Bundles {
public:
    /// With no `segment_size`, it only counts what may be bundles.
    Bundles(std::optional<std::uint32_t> segment_size, const DatagramSink& sink)
        : segment_size_(segment_size), sink_(sink) {}

    /// Notes a captured packet that is no fragment.
    void see(std::size_t ip_size) { above_mtu_ += ip_size > usual_mtu ? 1 : 0; }

    /// Passes it on, whole or in parts. The last `divisible` bytes are what may be several
    /// payloads, and the rest is a tunnel's headers, which each part has.
    void give(const Datagram& datagram, std::uint32_t divisible) {
        constexpr std::uint32_t largest = 0xffff - 8;
        if (!segment_size_ || divisible <= *segment_size_) {
            sink_({datagram.flow, datagram.time, std::min(datagram.size, largest)});
            return;
        }
        ++split_;
        for (std::uint32_t left = divisible; left != 0; ++parts_) {
            const std::uint32_t part = std::min(left, *segment_size_);
            sink_({datagram.flow, datagram.time,
                   std::min(datagram.size - divisible + part, largest)});
            left -= part;
        }
    }

    void add_notes(Notes& notes) const {
        if (split_ != 0) {
            notes.push_back(fmt::format("{} bundles were split into {} datagrams", split_, parts_));
        } else if (above_mtu_ != 0 && !segment_size_) {
            notes.push_back(fmt::format(
                "{} packets are above {} bytes and not in fragments; unless the link carries such, "
                "they are bundles of UDP offload (GSO or GRO), which --segment-size BYTES splits",
                above_mtu_, usual_mtu));
        }
    }

private:
    static constexpr std::size_t usual_mtu = 1500;

    std::optional<std::uint32_t> segment_size_;
    const DatagramSink& sink_;
    std::size_t above_mtu_ = 0;
    std::size_t split_ = 0;
    std::size_t parts_ = 0;
};

}  // namespace hoplax
