#pragma once

#include <array>
#include <atomic>
#include <cstdint>

#include "dataplane/drop_reason.hpp"
#include "dataplane/punt_reason.hpp"

namespace hoplax {

/// What a port counts besides drops and packets for Linux.
enum class Stat : std::uint8_t {
    rx_packets,
    rx_bytes,
    tx_packets,
    tx_bytes,
    from_linux,
    wrong_length_options,
    marked,
    unmarked_max_size,
    unmarked_mtu,
    unmarked_full_header,
    unmarked_fragment,
    unmarked_rate,
    policed_rate,
    policed_laxity,
    policed_untrusted,
    stripped,
    trimmed,
    stale,
    ring_stalls,
    second_options,
    converted,
    copies,
    stream_marked,
    stream_excess,
    unadmitted,
    classified,
    late,
    unmarked_flow,
    policed_hops,
    ecn_marked,
};

inline constexpr auto stat_texts = std::to_array<CounterText>({
    {"rx_packets", "Frames received."},
    {"rx_bytes", "Bytes of the frames received, without FCS."},
    {"tx_packets", "Frames sent."},
    {"tx_bytes", "Bytes of the frames sent, without FCS."},
    {"from_linux", "Frames that Linux sent on the twin."},
    {"wrong_length_options",
     "Packets with an option of our type, but of another length or timing."},
    {"marked", "Packets that a rule gave the option."},
    {"unmarked_max_size", "Packets that matched a rule, but were above its max_size."},
    {"unmarked_mtu", "Packets that matched a rule, but would have outgrown the MTU."},
    {"unmarked_full_header", "Packets that matched a rule, but whose header was full."},
    {"unmarked_fragment", "Packets that matched a rule, but were fragments."},
    {"unmarked_rate", "Packets that matched a rule, but were above police_rate."},
    {"policed_rate", "Packets that lost their option to police_rate."},
    {"policed_laxity", "Packets whose deadline or budget min_laxity moved."},
    {"policed_untrusted", "Packets that lost their option because trust is off."},
    {"stripped", "Packets that lost their option on the way out."},
    {"trimmed", "Packets whose payload trim_above cut."},
    {"stale", "Packets for this port that came more than stale_after past their deadline."},
    {"ring_stalls", "Times that a transmit ring stood still for 250 ms, and was let fill."},
    {"second_options", "Packets with more than one deadline or budget, of which the first holds."},
    {"converted", "Packets whose option the port's timing changed on the way out."},
    {"copies", "Copies of the multicast packets that came in, beyond the packets themselves."},
    {"stream_marked", "Packets of admitted streams that were given the option."},
    {"stream_excess", "Packets above their stream's bucket, which went on as best effort."},
    {"unadmitted", "Packets with the option that this port served as best effort, for no stream."},
    {"classified", "Packets that a rule gave a deadline, with or without the option."},
    {"late", "Packets that left by this port after their deadline."},
    {"unmarked_flow", "Packets that got no option, since others of their flow could not take it."},
    {"policed_hops", "Packets whose hop count max_hops lowered."},
    {"ecn_marked", "Packets that CoDel marked as having met congestion, in place of a drop."},
});

static_assert(stat_texts.size() == static_cast<std::size_t>(Stat::ecn_marked) + 1);

/// A number that one thread writes and any may read. Writing costs no more than a plain store.
class Counter {
public:
    void operator+=(std::uint64_t amount) { set(get() + amount); }
    void set(std::uint64_t value) { value_.store(value, std::memory_order_relaxed); }
    std::uint64_t get() const { return value_.load(std::memory_order_relaxed); }

private:
    std::atomic<std::uint64_t> value_{0};
};

template <class Number>
struct PortCounts {
    std::array<Number, stat_texts.size()> stats{};
    std::array<Number, drop_reasons.size()> drops{};
    std::array<Number, punt_names.size()> to_linux{};

    Number& operator[](Stat stat) { return stats[static_cast<std::size_t>(stat)]; }
    Number& operator[](DropReason reason) { return drops[static_cast<std::size_t>(reason)]; }
    Number& operator[](PuntReason kind) { return to_linux[static_cast<std::size_t>(kind)]; }
};

/// One thread's counts for one port or interface, on cache lines of their own.
struct alignas(64) Counters : PortCounts<Counter> {
    void add_to(PortCounts<std::uint64_t>& sums) const {
        const auto add = [](const auto& counters, auto& numbers) {
            for (std::size_t i = 0; i < numbers.size(); ++i) {
                numbers[i] += counters[i].get();
            }
        };
        add(stats, sums.stats);
        add(drops, sums.drops);
        add(to_linux, sums.to_linux);
    }
};

}  // namespace hoplax
