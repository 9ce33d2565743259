#include <net/ethernet.h>

#include "dataplane/forward/lanes.hpp"
#include "dataplane/forward/parse.hpp"

namespace hoplax::step {
namespace {

using namespace lanes;

/// "More fragments" and the offset, in the header's second word.
constexpr auto fragment_bits = static_cast<std::int32_t>(__builtin_bswap32(0x3fff));

/// The first half of a record.
struct RecordWords {
    Lanes deadline_low;
    Lanes deadline_high;
    Lanes length_flags_hops;
    Lanes class_in_actions;
    Lanes time;
    Lanes offsets;
    Lanes ports;
    Lanes protocol_tos_family;
};

static_assert(offsetof(Packet, length) == 8 && offsetof(Packet, flags) == 10 &&
              offsetof(Packet, hops) == 11 && offsetof(Packet, in) == 13 &&
              offsetof(Packet, actions) == 14 && offsetof(Packet, time) == 16 &&
              offsetof(Packet, option_at) == 20 && offsetof(Packet, ports) == 24 &&
              offsetof(Packet, protocol) == 28 && offsetof(Packet, tos) == 29);

constexpr int word_for(sched::TrafficClass its_class, Actions actions) {
    return static_cast<int>(its_class) | std::bit_cast<std::uint16_t>(actions) << 16;
}

constexpr int word_for(Action action) {
    return word_for({}, action);
}

int last_word_for(const Interface& port) {
    Packet blank{};
    blank.is_entering = port.is_edge.load(std::memory_order_relaxed);
    return load<int>(&blank.protocol);
}

/// Towards a ones' complement sum, which is the same in either byte order: the sum of a word's
/// halves, less 0x10000.
[[gnu::target("avx2")]] inline Lanes halves(Lanes word) {
    return sum_of_signed_halves(word ^ each<std::bit_cast<int>(0x8000'8000U)>);
}

[[gnu::target("avx2")]] inline Lanes is_odd_address(Lanes address) {
    const Lanes first = address & each<0xff>;
    return (first == each<0>) | (first > each<223>) | (first == each<127>);
}

/// As Instant::widen, from each deadline's distance to now. The others get `never`.
[[gnu::target("avx2")]] inline void widen(RecordWords& record, Lanes laxity, Lanes has_deadline,
                                          sched::Ticks origin) {
    using Unsigned = std::uint32_t __attribute__((vector_size(32)));
    const Unsigned steps = reinterpret_cast<Unsigned>(laxity) << 16;
    const Unsigned low = steps + static_cast<std::uint32_t>(origin);
    const Lanes high = (laxity >> 16) + static_cast<int>(origin >> 32) - (low < steps);
    record.deadline_low = reinterpret_cast<Lanes>(low) | ~has_deadline;
    record.deadline_high = chosen(has_deadline, high, each<(sched::never >> 32)>);
}

/// The bits of eight packets at a time, as they are found.
struct Findings {
    using Bytes = std::array<std::uint8_t, burst_size / count>;

    static PacketSet set_of(const Bytes& bytes) {
        return PacketSet(std::bit_cast<std::uint64_t>(bytes));
    }

    Bytes simple{};
    Bytes everyday{};
    Bytes with_option{};
    Bytes with_budget{};
    Bytes overdue{};
    Bytes padded{};
};

/// What the whole burst is read against.
struct Known {
    std::uint64_t own_mac;
    std::uint32_t clock;
    sched::Ticks origin;
    int last_word;
};

[[gnu::target("avx2"), gnu::always_inline]] inline void read_eight(Burst& burst, std::size_t first,
                                                                   const Owners& owners,
                                                                   const Known& known,
                                                                   Findings& found) {
    std::uint8_t* const* frames = &burst.data[first];
    const auto [mac, end_of_mac, source_mac, type] = gather_rows(frames, 0);
    const auto [version, fragment, ttl, source] = gather_rows(frames, EthernetHeader::size);
    const auto [destination, option, stated, behind_option] =
        gather_rows(frames, EthernetHeader::size + 16);

    const Lanes start = version & each<0xff>;
    const Lanes is_budget =
        (option & each<0xffff>) == each<Option::budget_type | Option::size << 8>;
    const Lanes is_deadline =
        (option & each<0xffff>) == each<Option::deadline_type | Option::size << 8>;
    const Lanes has_hops_left = option > each<0x00ff'ffff>;
    const Lanes is_marked = (start == each<0x47>)&(is_budget | is_deadline) & has_hops_left;
    const Lanes length = swapped(version) & each<0xffff>;
    const Lanes padding = reinterpret_cast<const Lanes&>(burst.frame_size[first]) -
                          each<EthernetHeader::size> - length;
    const Lanes sum = halves(version) + halves(fragment) + halves(ttl) + halves(source) +
                      halves(destination) + halves(option & is_marked) +
                      halves(stated & is_marked) + each<7 * 0x10000>;
    const Lanes header_size = (is_marked & each<Option::size>)+each<Ipv4Header::min_size>;
    const Lanes protocol = ttl >> 8 & each<0xff>;
    const Lanes time = swapped(stated & is_marked);
    const Lanes laxity = wrapped_difference(time, ~is_budget & static_cast<int>(known.clock));

    RecordWords record;
    widen(record, laxity, is_marked, known.origin);
    record.length_flags_hops = length | (option & is_marked & ~each<0xffff>);
    constexpr int plain = word_for(sched::TrafficClass::best_effort, Action::forward);
    constexpr int marked = word_for(sched::TrafficClass::deadline, Action::forward);
    const Lanes counts_hop = (option & each<Option::minimum_laxity << 16>) == each<0>;
    const Lanes difference = each<marked ^ plain> |
                             (counts_hop & each<word_for(Action::count_hop)>) |
                             (is_budget & each<word_for(Action::spend_budget)>);
    record.class_in_actions =
        widened(&owners[first]) << 8 | (each<plain> ^ (difference & is_marked));
    record.time = time;
    record.offsets = header_size << 16 | (is_marked & each<Ipv4Header::min_size>);
    record.ports = chosen(is_marked, behind_option, option) &
                   ((protocol == each<IPPROTO_UDP>) | (protocol == each<IPPROTO_TCP>));
    record.protocol_tos_family = protocol | (version & each<0xff00>) | known.last_word;
    scatter_rows({record.deadline_low, record.deadline_high, record.length_flags_hops,
                  record.class_in_actions},
                 {record.time, record.offsets, record.ports, record.protocol_tos_family},
                 [&](std::size_t lane) { return &burst.packet(first + lane); });

    const std::size_t at = first / count;
    // Once folded, only a right sum is 0xffff, since seven words cannot make twice that.
    const Lanes is_sound = ((sum & each<0xffff>)+(sum >> 16) ==
                            each<0xffff>)&(length > header_size + each<7>)&~padding;
    found.simple[at] = bits_of(is_sound &
                               ((type & each<0xffff>) == each<__builtin_bswap16(ETHERTYPE_IP)>)&(
                                   is_marked | (start == each<0x45>)) &
                               ((fragment & each<fragment_bits>) == each<0>));
    const Lanes is_for_us = (mac == static_cast<int>(known.own_mac)) &
                            ((end_of_mac & each<0xffff>) == static_cast<int>(known.own_mac >> 32));
    const Lanes is_odd = ((ttl & each<0xfe>) == each<0>) | is_odd_address(source) |
                         is_odd_address(destination) |
                         (record.ports == each<static_cast<int>(dhcp_answer_ports)>);
    found.everyday[at] = bits_of(is_for_us) & ~bits_of(is_odd);
    found.with_option[at] = bits_of(is_marked);
    found.with_budget[at] = bits_of(is_budget);
    found.overdue[at] = bits_of(laxity);
    found.padded[at] = bits_of(padding > each<0>);
    reinterpret_cast<Lanes&>(burst.destination[first]) = swapped(destination);
}

}  // namespace

[[gnu::target("avx2")]] PacketSet read_simple_ip4(Burst& burst, const Owners& owners,
                                                  PacketSet& padded) {
    const Interface& port = *burst.ingresses[0].interface;
    const Known known{port.mac.load(std::memory_order_relaxed).bits(), burst.now.short_ntp().bits(),
                      burst.now.widen(burst.now.short_ntp()), last_word_for(port)};
    const std::size_t size = burst.mbufs.size();
    struct {
        rte_mbuf mbuf;
        Packet record;
    } spare;
    for (std::size_t place = size; place % count != 0; ++place) {
        burst.data[place] = burst.data[0];
        burst.mbufs[place] = &spare.mbuf;
    }
    Findings found;
    for (std::size_t first = 0; first < size; first += count) {
        read_eight(burst, first, owners, known, found);
    }
    const PacketSet done = Findings::set_of(found.simple) & burst.forwarding;
    burst.everyday = Findings::set_of(found.everyday) & done;
    burst.with_option = Findings::set_of(found.with_option) & done;
    burst.overdue = Findings::set_of(found.overdue) & burst.with_option;
    padded = Findings::set_of(found.padded) & done;
    for (const std::size_t i : Findings::set_of(found.with_budget) & burst.with_option) {
        burst.packet(i).deadline = due_by(burst.packet(i).time, true, burst.now);
    }
    return done;
}

}  // namespace hoplax::step
