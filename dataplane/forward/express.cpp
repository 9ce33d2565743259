#include "dataplane/forward/express.hpp"

#include <immintrin.h>

#include <bit>
#include <utility>

namespace hoplax {
namespace {

constexpr std::size_t lane_count = 8;

/// One 32-bit word from each of eight frames, in the machine's byte order: its first byte is the
/// least significant. A comparison gives -1 for true.
using Lanes = std::int32_t __attribute__((vector_size(32)));
using Column = std::array<std::uint32_t, burst_size>;

/// A burst's headers, by field.
struct Columns {
    std::array<std::uint8_t*, burst_size> data;
    alignas(32) Column frame_size;
    alignas(32) Column destination;
    /// The IP header's third and sixth words, as they are to leave.
    alignas(32) Column ttl_word;
    alignas(32) Column option_word;
    /// From now, in the option's unit.
    alignas(32) Column laxity;
    /// The last four bytes of a sched::Packet: its length, hop count and flags.
    alignas(32) Column summary;
};

std::uint32_t summary_of(sched::TrafficClass traffic_class, bool entering) {
    sched::Packet packet{};
    packet.traffic_class = traffic_class;
    packet.is_entering = entering;
    return std::bit_cast<std::array<std::uint32_t, 8>>(packet).back();
}

// NOLINTBEGIN(portability-simd-intrinsics)

/// The eight words that start two bytes before each frame's EtherType.
[[gnu::target("avx2")]] inline void load_words(std::uint8_t* const* frames,
                                               std::array<Lanes, 8>& words) {
    for (std::size_t half = 0; half < 2; ++half) {
        Lanes rows[4];
#pragma GCC unroll 4
        for (std::size_t i = 0; i < 4; ++i) {
            rows[i] = reinterpret_cast<Lanes>(_mm256_loadu2_m128i(
                reinterpret_cast<const __m128i*>(frames[i + 4] + 10 + 16 * half),
                reinterpret_cast<const __m128i*>(frames[i] + 10 + 16 * half)));
        }
        const Lanes a = __builtin_shufflevector(rows[0], rows[1], 0, 8, 1, 9, 4, 12, 5, 13);
        const Lanes b = __builtin_shufflevector(rows[2], rows[3], 0, 8, 1, 9, 4, 12, 5, 13);
        const Lanes c = __builtin_shufflevector(rows[0], rows[1], 2, 10, 3, 11, 6, 14, 7, 15);
        const Lanes d = __builtin_shufflevector(rows[2], rows[3], 2, 10, 3, 11, 6, 14, 7, 15);
        words[4 * half] = __builtin_shufflevector(a, b, 0, 1, 8, 9, 4, 5, 12, 13);
        words[4 * half + 1] = __builtin_shufflevector(a, b, 2, 3, 10, 11, 6, 7, 14, 15);
        words[4 * half + 2] = __builtin_shufflevector(c, d, 0, 1, 8, 9, 4, 5, 12, 13);
        words[4 * half + 3] = __builtin_shufflevector(c, d, 2, 3, 10, 11, 6, 7, 14, 15);
    }
}

[[gnu::target("avx2")]] inline Lanes swapped(Lanes word) {
    const __m256i order = _mm256_broadcastsi128_si256(
        _mm_setr_epi8(3, 2, 1, 0, 7, 6, 5, 4, 11, 10, 9, 8, 15, 14, 13, 12));
    return reinterpret_cast<Lanes>(_mm256_shuffle_epi8(reinterpret_cast<__m256i>(word), order));
}

[[gnu::target("avx2")]] inline Lanes upper_half(Lanes word) {
    return reinterpret_cast<Lanes>(_mm256_srli_epi32(reinterpret_cast<__m256i>(word), 16));
}

/// Modulo 2^32.
[[gnu::target("avx2")]] inline Lanes minus(Lanes a, Lanes b) {
    return reinterpret_cast<Lanes>(
        _mm256_sub_epi32(reinterpret_cast<__m256i>(a), reinterpret_cast<__m256i>(b)));
}

[[gnu::target("avx2")]] inline std::size_t leading_true(Lanes flags) {
    return std::countr_one(
        static_cast<unsigned>(_mm256_movemask_ps(reinterpret_cast<__m256>(flags))));
}

// NOLINTEND(portability-simd-intrinsics)

/// A step towards a ones' complement sum, which is the same in either byte order.
[[gnu::target("avx2")]] inline Lanes halves(Lanes word) {
    return (word & 0xffff) + upper_half(word);
}

[[gnu::target("avx2")]] inline Lanes is_ordinary_address(Lanes address) {
    const Lanes first = address & 0xff;
    return (first > 0) & (first < 224) & (first != 127);
}

[[gnu::target("avx2")]] inline Lanes& lanes_at(Column& column, std::size_t first) {
    return reinterpret_cast<Lanes&>(column[first]);
}

/// Fills the columns for eight frames, and returns how many in a row are usual. It changes no
/// frame.
[[gnu::target("avx2")]] inline std::size_t read_headers(Columns& columns, std::size_t first,
                                                        ShortNtp now, bool entering) {
    std::array<Lanes, 8> words;
    load_words(&columns.data[first], words);
    const auto [ether_type, version, fragment, ttl, source, destination, option, deadline] = words;

    const Lanes is_marked =
        ((version & 0xff) == 0x47) & ((option & 0xffff) == (Option::type | Option::size << 8));
    const Lanes length = swapped(version) & 0xffff;
    const Lanes others = halves(version) + halves(fragment) + halves(source) + halves(destination) +
                         (halves(deadline) & is_marked);
    const Lanes is_usual =
        (upper_half(ether_type) == 0x0008) & (is_marked | ((version & 0xff) == 0x45)) &
        (length >= 28) &
        (length + static_cast<int>(ethernet_header_size) <= lanes_at(columns.frame_size, first)) &
        (halves(halves(others + halves(ttl) + (halves(option) & is_marked))) == 0xffff) &
        is_ordinary_address(source) & is_ordinary_address(destination) & ((ttl & 0xfe) != 0);

    const Lanes lowers_count =
        is_marked & ((option & Option::minimum_laxity << 16) == 0) & (option >> 24 != Hops::least);
    const Lanes next_option = minus(option, lowers_count & 1 << 24);
    const Lanes next_ttl = (ttl & 0xffff) - 1;
    const Lanes sum = halves(halves(others + next_ttl + (halves(next_option) & is_marked)));
    lanes_at(columns.ttl_word, first) = next_ttl | ~sum << 16;
    lanes_at(columns.option_word, first) = next_option;
    lanes_at(columns.destination, first) = swapped(destination);
    lanes_at(columns.laxity, first) =
        minus(swapped(deadline), Lanes{} + static_cast<int>(now.bits()));
    const Lanes marked = (upper_half(option) & 0xff00) << 8 | (option & 0x1f'0000) << 8 |
                         static_cast<int>(summary_of(sched::TrafficClass::deadline, entering));
    lanes_at(columns.summary, first) =
        length |
        (is_marked
             ? marked
             : Lanes{} + static_cast<int>(summary_of(sched::TrafficClass::best_effort, entering)));
    return leading_true(is_usual);
}

/// Returns how many frames in a row are usual.
[[gnu::target("avx2")]] std::size_t read_frames(std::span<rte_mbuf* const> mbufs,
                                                const LinkState& in, ShortNtp now,
                                                Columns& columns) {
    const MacAddress own = in.mac.load(std::memory_order_relaxed);
    const bool entering = in.is_edge.load(std::memory_order_relaxed);
    std::size_t count = 0;
    for (; count < mbufs.size(); ++count) {
        columns.data[count] = rte_pktmbuf_mtod(mbufs[count], std::uint8_t*);
        columns.frame_size[count] = mbufs[count]->data_len;
        std::uint64_t start = 0;
        std::memcpy(&start, columns.data[count], sizeof start);
        if (MacAddress(start) != own) {
            break;
        }
    }
    for (std::size_t spare = count; spare % lane_count != 0; ++spare) {
        columns.data[spare] = columns.data[0];
        columns.frame_size[spare] = 0;
    }
    std::size_t usual = 0;
    for (std::size_t first = 0; first < count && usual == first; first += lane_count) {
        usual += read_headers(columns, first, now, entering);
    }
    return usual;
}

}  // namespace

bool has_express() {
    return __builtin_cpu_supports("avx2") != 0;
}

void express(std::span<rte_mbuf* const> mbufs, const LinkState& in, ForwardingTables& tables,
             Instant now, Classified& result) {
    Columns columns;
    const std::size_t usual = read_frames(mbufs, in, now.short_ntp(), columns);
    std::array<RouteTable::Entry, burst_size> routes;
    tables.routes.lookup({columns.destination.data(), usual}, routes);

    const sched::Ticks origin = now.widen(now.short_ntp());
    std::uint64_t bytes = 0;
    std::size_t done = 0;
    std::size_t port_changes = 0;
    // What follows from the route is worked out anew only when the route changes.
    RouteTable::Entry route = ~RouteTable::Entry{0};
    std::array<std::uint64_t, 2> macs{};
    PortIndex port = max_ports;
    std::uint16_t mtu = 0;
    for (; done < usual; ++done) {
        if (routes[done] != route) {
            route = routes[done];
            const NextHop next_hop = tables.next_hops.use(RouteTable::id_in(route));
            if (next_hop.kind() != NextHop::Kind::forward) {
                break;
            }
            port_changes += std::exchange(port, next_hop.port()) != next_hop.port() ? 1 : 0;
            const std::uint64_t source =
                tables.links[port].mac.load(std::memory_order_relaxed).bits();
            macs = {next_hop.mac().bits() | source << 48, source >> 16};
            mtu = tables.links[port].mtu.load(std::memory_order_relaxed);
        }
        const auto length = static_cast<std::uint16_t>(columns.summary[done]);
        if (length > mtu) [[unlikely]] {
            break;
        }
        if (columns.frame_size[done] != length + ethernet_header_size) [[unlikely]] {
            mbufs[done]->pkt_len = mbufs[done]->data_len = length + ethernet_header_size;
        }
        std::uint8_t* frame = columns.data[done];
        std::memcpy(frame, &macs[0], 8);
        std::memcpy(frame + 8, &macs[1], 4);
        std::memcpy(frame + ethernet_header_size + 8, &columns.ttl_word[done], 4);
        std::memcpy(frame + ethernet_header_size + 20, &columns.option_word[done], 4);
        sched::Packet& packet = result.packets[done];
        packet.handle = mbufs[done];
        packet.deadline =
            origin + static_cast<std::int32_t>(columns.laxity[done]) * sched::Ticks{0x1'0000};
        const std::uint64_t rest = std::uint64_t{columns.summary[done]} << 32;
        std::memcpy(reinterpret_cast<char*>(&packet) + offsetof(sched::Packet, serial), &rest,
                    sizeof rest);
        result.ports[done] = port;
        bytes += columns.frame_size[done];
    }
    result.packets.resize(done);
    result.all_for_one_port = port_changes <= 1;
    result.bytes = bytes;
}

}  // namespace hoplax
