#include "dataplane/forward/steps.hpp"
#include "dataplane/wire/control_traffic.hpp"

namespace hoplax::step {
namespace {

/// Lowers a burst's hop counts. It works all of them out at once, with vector instructions, since
/// packets with and without the option come in an order that no branch could predict.
class HopCounts {
public:
    explicit HopCounts(const Burst& burst) : burst_(burst) {
        using Four = std::int32_t __attribute__((vector_size(16)));
        for (std::size_t i = 0; i < burst.mbufs.size(); i += 4) {
            const auto label = load<Four>(&burst.label[i]);
            const auto option_at = load<Four>(&burst.option_at[i]);
            const Four hops = label >> sched::Label::hops_shift & 0xff;
            const Four stays = (option_at == 0) | (hops == (Hops::least & 0xff)) |
                               ((label & Option::minimum_laxity << sched::Label::flags_shift) != 0);
            // The count is the high or the low byte of its word, and rises by 255 when it wraps.
            const Four is_high = (option_at & 1) == 0;
            const Four fall = hops != 0 ? (is_high ? 0x0100 : 0x0001) : (is_high ? 0x00ff : 0xff00);
            store(&steps_[i], ~stays & 1);
            store(&falls_[i], ~stays & fall);
        }
    }

    /// Returns by how much the header's sum falls.
    std::uint16_t lower(std::size_t i, Ipv4Header ip) const {
        ip.data()[burst_.option_at[i] + Option::hops_offset] -= steps_[i];
        return static_cast<std::uint16_t>(falls_[i]);
    }

private:
    const Burst& burst_;
    Burst::Column<std::uint32_t> steps_;
    Burst::Column<std::uint32_t> falls_;
};

}  // namespace

void rewrite(Burst& burst, const Interfaces& interfaces) {
    const HopCounts hop_counts(burst);
    for (const auto [out, packets] : burst.groups) {
        const MacAddress source = interfaces[out].mac.load(std::memory_order_relaxed);
        for (const std::size_t i : packets) {
            const Frame frame = burst.frame(i);
            frame.ethernet().set_addresses(burst.next_hop[i].mac(), source);
            frame.ip().decrement_ttl(hop_counts.lower(i, frame.ip()));
        }
    }
}

void from_linux(Burst& burst) {
    for (const std::size_t i : burst.forwarding) {
        const Frame frame = burst.frame(i);
        burst.note_length(
            i, frame.size() - EthernetHeader::size,
            sched::Label{.is_entering = true, .traffic_class = sched::TrafficClass::best_effort});
        const auto ip = ipv4_header_of(frame.bytes());
        if (const std::size_t offset =
                ip ? header_option::offset_in(scan_options(ip->options())) : 0) {
            burst.note_option(i, offset, header_option::read(*ip, offset));
        }
    }
    const HopCounts hop_counts(burst);
    for (const std::size_t i : burst.with_option) {
        const Ipv4Header ip = burst.frame(i).ip();
        ip.mend_checksum(hop_counts.lower(i, ip));
    }
}

}  // namespace hoplax::step
