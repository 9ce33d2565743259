#include <algorithm>
#include <bit>

#include "dataplane/tables/rules/key_columns.hpp"
#include "dataplane/tables/rules/sieve.hpp"
#include "dataplane/tables/rules/vectors.hpp"

namespace hoplax::rules {
namespace {

/// Sifts the first `places` of a burst. All of it is inlined into a function that may use `V`.
template <class V, std::size_t places>
class Sifting {
public:
    using Input = typename KeyColumns<V, places>::Input;

    /// Of the places below `in.count`, it writes those of `among`.
    [[gnu::always_inline]] static PacketSet run(const Sieve& sieve, Input in, PacketSet among,
                                                std::uint8_t* columns, RuleIndex* first) {
        KeyColumns<V, places>::fill(sieve.key, in, columns);
        for (std::size_t at = sieve.outputs; at < sieve.key.size; at += burst_size) {
#pragma GCC unroll 4
            for (std::size_t i = 0; i < vectors; ++i) {
                V::all(0).store(columns + at + i * V::size);
            }
        }
        Slots present;
#pragma GCC unroll 4
        for (std::size_t i = 0; i < vectors; ++i) {
            present[i] = KeyColumns<V, places>::below(in.count, i * V::size);
        }
        for (const Sieve::Node& root : sieve.roots) {
            visit<Sieve::height>(root, present, columns);
        }
        return write_results(sieve, among, columns, first);
    }

private:
    static constexpr std::size_t vectors = places / V::size;

    /// For each packet, a byte with the slots of a node that it may still match.
    using Slots = std::array<V, vectors>;

    template <std::size_t height>
    [[gnu::always_inline]] static void visit(const Sieve::Node& node, const Slots& arriving,
                                             std::uint8_t* columns) {
        const Slots holding = test(node, arriving, columns);
        if constexpr (height > 0) {
            if (node.slots_with_children != 0) {
                descend<height>(node, holding, columns);
                return;
            }
        }
        const V lower = V::in_each_lane(node.results[0]);
        const V upper = V::in_each_lane(node.results[1]);
        std::uint8_t* output = columns + node.output;
#pragma GCC unroll 4
        for (std::size_t i = 0; i < vectors; ++i) {
            // Where the last slot holds, the lower ones give zero, and would have lost anyway.
            const V result =
                lower.at(holding[i]).max(upper.at(holding[i].pairs_right(4) & V::all(0x0f)));
            result.max(V::load(output + i * V::size)).store(output + i * V::size);
        }
    }

    [[gnu::always_inline]] static Slots test(const Sieve::Node& node, const Slots& arriving,
                                             const std::uint8_t* columns) {
        Slots holding;
#pragma GCC unroll 4
        for (std::size_t i = 0; i < vectors; ++i) {
            holding[i] = arriving[i];
        }
        for (const Sieve::Step& step : node.steps) {
            const V a = V::in_each_lane(step.slots_allowing[0]);
            const V b = V::in_each_lane(step.slots_allowing[1]);
#pragma GCC unroll 4
            for (std::size_t i = 0; i < vectors; ++i) {
                holding[i] = holding[i] & (a.at(V::load(columns + step.columns[0] + i * V::size)) &
                                           b.at(V::load(columns + step.columns[1] + i * V::size)));
            }
        }
        return holding;
    }

    template <std::size_t height>
    [[gnu::always_inline]] static void descend(const Sieve::Node& node, const Slots& holding,
                                               std::uint8_t* columns) {
        V any = holding[0];
#pragma GCC unroll 4
        for (std::size_t i = 1; i < vectors; ++i) {
            any = any | holding[i];
        }
        const Sieve::Node* children = node.children.data();
        for (unsigned rest = any.any_bits() & node.slots_with_children; rest != 0;
             rest &= rest - 1) {
            const V slot = V::all(rest & -rest);
            Slots arriving;
#pragma GCC unroll 4
            for (std::size_t i = 0; i < vectors; ++i) {
                arriving[i] = (holding[i] & slot).equals(slot);
            }
            visit<height - 1>(children[PacketSet(rest).first()], arriving, columns);
        }
    }

    [[gnu::always_inline]] static PacketSet write_results(const Sieve& sieve, PacketSet among,
                                                          const std::uint8_t* columns,
                                                          RuleIndex* first) {
        static constexpr std::array<std::uint16_t, 16> bits{
            1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024, 2048, 4096, 8192, 16'384, 32'768};
        constexpr std::size_t pairs = V::size / 2;
        std::array<V, 2 * vectors> rules;
#pragma GCC unroll 8
        for (std::size_t i = 0; i < rules.size(); ++i) {
            rules[i] = V::all_pairs(no_rule);
        }
        V before = V::all(0);
        for (std::size_t at = sieve.results; at < sieve.key.size; at += burst_size) {
#pragma GCC unroll 4
            for (std::size_t i = 0; i < vectors; ++i) {
                const V result = V::load(columns + at + i * V::size);
                // A result of zero becomes 0xffff.
                const auto found =
                    (result ^ V::all(0xff)).template zip<1>(result.equals(V::all(0)));
                rules[2 * i] = rules[2 * i].pairs_min(found[0].pairs_plus(before));
                rules[2 * i + 1] = rules[2 * i + 1].pairs_min(found[1].pairs_plus(before));
            }
            before = before.pairs_plus(V::all_pairs(Sieve::rules_in_column));
        }
        std::uint64_t unmatched = 0;
#pragma GCC unroll 8
        for (std::size_t i = 0; i < rules.size(); ++i) {
            const V rule = rules[i].in_order();
            const V bit = V::load(&bits);
            const V wanted = V::all_pairs(std::bit_cast<std::uint64_t>(among) >> i * pairs) & bit;
            V::load(first + i * pairs)
                .blend(rule, wanted.pairs_equal(bit))
                .store(first + i * pairs);
            unmatched |= std::uint64_t{rule.pairs_equal(V::all_pairs(no_rule)).set_of_pairs()}
                         << i * pairs;
        }
        return among - PacketSet(unmatched);
    }
};

constexpr std::size_t half_burst = burst_size / 2;

/// Moves a few frames together, so that their cost does not depend on where they lie.
template <class V>
[[gnu::always_inline]] inline PacketSet sift_packed(const Sieve& sieve, const Frames& frames,
                                                    std::uint8_t* columns, RuleIndex* first) {
    constexpr std::size_t round = KeyColumns<V, half_burst>::round;
    const auto among = std::bit_cast<std::uint64_t>(frames.among);
    std::array<const std::uint8_t*, half_burst + round> data;
    std::array<std::uint32_t, half_burst> size;
    std::size_t count = 0;
    for (std::uint64_t rest = among; rest != 0; rest &= rest - 1, ++count) {
        data[count] = frames.data[PacketSet(rest).first()];
        size[count] = frames.size[PacketSet(rest).first()];
    }
    std::fill_n(&data[count], round, data[0]);
    std::array<RuleIndex, half_burst> rules;
    Sifting<V, half_burst>::run(sieve, {data.data(), size.data(), count},
                                PacketSet::below(half_burst), columns, rules.data());
    PacketSet matched;
    const RuleIndex* rule = rules.data();
    for (std::uint64_t rest = among; rest != 0; rest &= rest - 1, ++rule) {
        first[PacketSet(rest).first()] = *rule;
        matched.add_if(*rule != no_rule, PacketSet(rest).first());
    }
    return matched;
}

template <class V, std::size_t places>
[[gnu::always_inline]] inline PacketSet sift_in_place(const Sieve& sieve, const Frames& frames,
                                                      std::uint8_t* columns, RuleIndex* first) {
    constexpr std::size_t round = KeyColumns<V, places>::round;
    const auto among = std::bit_cast<std::uint64_t>(frames.among);
    const std::size_t count = (std::bit_width(among) + round - 1) / round * round;
    const std::uint8_t* const* data = frames.data.data();
    std::array<const std::uint8_t*, places> filled;
    if (auto gaps = std::bit_cast<std::uint64_t>(PacketSet::below(count) - frames.among)) {
#pragma GCC unroll 32
        for (std::size_t i = 0; i < places; i += V::size / sizeof *data) {
            V::load(data + i).store(&filled[i]);
        }
        for (const std::uint8_t* spare = data[frames.among.first()]; gaps != 0; gaps &= gaps - 1) {
            filled[PacketSet(gaps).first()] = spare;
        }
        data = filled.data();
    }
    return Sifting<V, places>::run(sieve, {data, frames.size.data(), count}, frames.among, columns,
                                   first);
}

template <class V>
[[gnu::always_inline]] inline PacketSet sift_with(const Sieve& sieve, const Frames& frames,
                                                  std::uint8_t* columns, RuleIndex* first) {
    const std::size_t count = frames.among.size();
    if (count > half_burst) {
        return sift_in_place<V, burst_size>(sieve, frames, columns, first);
    }
    return frames.among == PacketSet::below(count)
               ? sift_in_place<V, half_burst>(sieve, frames, columns, first)
               : sift_packed<V>(sieve, frames, columns, first);
}

[[gnu::target("sse4.2"), gnu::flatten]] PacketSet sift_sse(const Sieve& sieve, const Frames& frames,
                                                           std::uint8_t* columns,
                                                           RuleIndex* first) {
    return sift_with<Sse>(sieve, frames, columns, first);
}

[[gnu::target("avx2,bmi"), gnu::flatten]] PacketSet sift_avx2(const Sieve& sieve,
                                                              const Frames& frames,
                                                              std::uint8_t* columns,
                                                              RuleIndex* first) {
    return sift_with<Avx2>(sieve, frames, columns, first);
}

}  // namespace

Vectors widest_vectors() {
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") ? Vectors::avx2
                                                                           : Vectors::sse;
}

PacketSet Sieve::sift(const Frames& frames, std::array<RuleIndex, burst_size>& first,
                      Vectors vectors) const {
    if (frames.among.empty()) {
        return {};
    }
    // Usually 5 kB. The most that filters can need is 360 kB, too much to set aside on every call.
    constexpr std::size_t bits_in_cache_line = 512;
    auto* columns =
        static_cast<std::uint8_t*>(__builtin_alloca_with_align(key.size, bits_in_cache_line));
    return vectors == Vectors::avx2 ? sift_avx2(*this, frames, columns, first.data())
                                    : sift_sse(*this, frames, columns, first.data());
}

}  // namespace hoplax::rules
