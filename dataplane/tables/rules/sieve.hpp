#pragma once

#include <array>
#include <vector>

#include "dataplane/tables/rules/compiler.hpp"
#include "dataplane/tables/rules/frames.hpp"
#include "dataplane/tables/rules/key_layout.hpp"

namespace hoplax::rules {

/// The instructions that a sieve runs on. Both give the same results.
enum class Vectors : std::uint8_t { sse, avx2 };

Vectors widest_vectors();

/// Terms, laid out to be tried on all packets of a burst at once.
///
/// One shuffle looks a nibble of 32 packets up in a table, whose bits say which of eight terms
/// allow each value. A leaf holds eight terms that are much alike. A node above it holds their
/// hull, which is the least term that takes them all in, beside those of seven other leaves. So a
/// leaf is tried only if some packet comes near it, and need not test what its terms share.
struct Sieve {
    static constexpr std::size_t slots = 8;
    /// The most nodes above a leaf.
    static constexpr std::size_t height = 2;
    /// A column of results holds this for the first of so many rules, 1 for the last, or else 0.
    static constexpr std::size_t rules_in_column = 255;

    using Table = std::array<std::uint8_t, 16>;

    /// Tests two nibbles, which halves the cost of the loop.
    struct Step {
        std::array<Table, 2> slots_allowing;
        std::array<ColumnAt, 2> columns;
    };

    struct Node {
        std::vector<Step> steps;
        /// One for each slot, from the first on. A leaf has none.
        std::vector<Node> children;
        std::uint8_t slots_with_children = 0;

        /// A leaf raises this column to the greatest result of the terms that hold.
        ColumnAt output = 0;
        /// That result, by the lower and by the upper four slots. No slot has a greater one than
        /// the last.
        std::array<Table, 2> results{};
    };

    Sieve(const RuleTerms& terms, Family family);

    /// Writes the first rule with a term that holds, or `no_rule`, to each frame's place in
    /// `first`. Returns the frames that have one.
    PacketSet sift(const Frames& frames, std::array<RuleIndex, burst_size>& first,
                   Vectors vectors) const;

    KeyLayout key;
    /// The columns that leaves write: from here on the flags, and from `results` on the rules'.
    ColumnAt outputs;
    ColumnAt results;
    /// In the order in which they are tried, so that each flag is known before it is tested.
    std::vector<Node> roots;
};

}  // namespace hoplax::rules
