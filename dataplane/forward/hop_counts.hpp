#pragma once

#include "dataplane/forward/burst.hpp"

namespace hoplax::step {

/// Lowers a burst's hop counts. It works all of them out at once, with vector instructions, since
/// packets with and without the option come in an order that no branch could predict.
class HopCounts {
public:
    explicit HopCounts(const Burst& burst) : burst_(burst) {
        using Four = std::int32_t __attribute__((vector_size(16)));
        for (std::size_t i = 0; i < burst.mbufs.size(); i += 4) {
            const auto metadata = load<Four>(&burst.metadata[i]);
            const auto option_at = load<Four>(&burst.option_at[i]);
            const Four hops = metadata >> sched::Metadata::hops_shift & 0xff;
            const Four stays =
                (option_at == 0) | (hops == (Hops::least & 0xff)) |
                ((metadata & Option::minimum_laxity << sched::Metadata::flags_shift) != 0);
            // The count is the high or the low byte of its word, and rises by 255 when it wraps.
            const Four is_high = (option_at & 1) == 0;
            const Four fall = hops != 0 ? (is_high ? 0x0100 : 0x0001) : (is_high ? 0x00ff : 0xff00);
            store(&steps_[i], ~stays & 1);
            store(&falls_[i], ~stays & fall);
        }
    }

    /// Returns by how much an IPv4 header's sum falls, for Ipv4Header::mend_checksum.
    std::uint16_t lower(std::size_t i, Frame frame) const {
        frame.data[EthernetHeader::size + burst_.option_at[i] + Option::hops_offset] -= steps_[i];
        return static_cast<std::uint16_t>(falls_[i]);
    }

private:
    const Burst& burst_;
    Burst::Column<std::uint32_t> steps_;
    Burst::Column<std::uint32_t> falls_;
};

}  // namespace hoplax::step
