#include "dataplane/tables/prefix_trie.hpp"

#include "dataplane/tables/circuit_table.hpp"
#include "tests/support/testing.hpp"
#include "tools/source/random.hpp"

namespace hoplax::test {
namespace {

/// An address from its left, in either family.
using AddressBits = __uint128_t;

IpAddress address_with(Family family, AddressBits bits) {
    Ipv6Address six;
    for (std::size_t i = 0; i < six.bytes.size(); ++i) {
        six.bytes.at(i) = static_cast<std::uint8_t>(bits >> (120 - 8 * i));
    }
    return family == Family::ipv6 ? IpAddress(six) : IpAddress(six).ipv4();
}

/// Prefixes, and the addresses at which a match could go wrong.
struct PrefixList {
    Family family;
    std::vector<PrefixValue> entries;
    std::vector<AddressBits> edges{0, ~AddressBits{0}};

    int width() const { return family == Family::ipv4 ? 32 : 128; }

    void add(AddressBits bits, int length) {
        entries.push_back({{address_with(family, bits), static_cast<std::uint8_t>(length)},
                           static_cast<std::uint32_t>(entries.size() + 1)});
        const AddressBits rest = length == 128 ? 0 : ~AddressBits{0} >> length;
        edges.insert(edges.end(),
                     {bits, bits & ~rest, (bits & ~rest) - 1, bits | rest, (bits | rest) + 1});
    }

    std::uint32_t scan(const IpAddress& address) const {
        std::pair<int, std::uint32_t> best{};
        for (const auto& [prefix, value] : entries) {
            if (prefix.contains(address)) {
                best = std::max(best, {prefix.length, value});
            }
        }
        return best.second;
    }
};

AddressBits any_address_bits(Random& random) {
    return AddressBits{random.below(~0ULL)} << 64 | random.below(~0ULL);
}

/// Nested, repeated, side by side and far apart, and at both ends of the address space.
PrefixList tangled_prefixes(Family family, Random& random) {
    PrefixList list{family};
    for (std::size_t left = random.below(40); left > 0; --left) {
        const auto kept = static_cast<int>(random.below(list.width()));
        const AddressBits near = list.edges[random.below(list.edges.size())];
        const int length = random.below(3) == 0
                               ? static_cast<int>(random.below(list.width() + 1))
                               : std::min<int>(kept + random.below(6), list.width());
        list.add(near ^ any_address_bits(random) >> kept, length);
    }
    return list;
}

template <Family family>
void compare_trie_with_scan() {
    for (std::uint64_t seed = 0; seed < 200; ++seed) {
        Random random(seed);
        const PrefixList list = tangled_prefixes(family, random);
        const PrefixTrie<family> trie(list.entries, 0);
        for (const AddressBits bits : list.edges) {
            const IpAddress address = address_with(family, bits);
            ASSERT_EQ(trie.find(address), list.scan(address))
                << address.text() << ", seed " << seed;
        }
    }
}

TEST(PrefixTrie, FindsWhatAScanFinds) {
    compare_trie_with_scan<Family::ipv4>();
    compare_trie_with_scan<Family::ipv6>();
}

template <Family family>
void expect_one_step(int length) {
    PrefixList list{family};
    for (AddressBits i = 0; i < 20'000; ++i) {
        list.add((AddressBits{0x2a} << 120) + ((i + 77) << (128 - length)), length);
    }
    const PrefixTrie<family> trie(list.entries, 0);
    EXPECT_EQ(trie.node_count(), 1);
    EXPECT_LT(trie.bytes(), 81'000);
    EXPECT_TRUE(std::ranges::all_of(list.entries, [&](const PrefixValue& entry) {
        return trie.find(entry.prefix.address) == entry.value;
    }));
}

TEST(PrefixTrie, TakesOneStepForADenseBlock) {
    expect_one_step<Family::ipv4>(24);
    expect_one_step<Family::ipv4>(32);
    expect_one_step<Family::ipv6>(56);
}

template <Family family>
void expect_bounded_memory() {
    Random random(1);
    // Each group is a comb: its members part from one address one by one, so many bits apart.
    for (const auto& [members, gap] : {std::pair(1, 1), {2, 7}, {4, 4}, {16, 1}, {24, 5}}) {
        for (const bool is_nested : {false, true}) {
            PrefixList list{family};
            while (list.entries.size() < 2000) {
                const AddressBits spine = any_address_bits(random);
                for (int i = 0, at = list.width(); i < members && at > 0; ++i, at -= gap) {
                    list.add(spine ^ AddressBits{1} << (128 - at), is_nested ? at : list.width());
                }
            }
            const PrefixTrie<family> trie(list.entries, 0);
            EXPECT_LT(trie.bytes(), 150 * list.entries.size()) << members << " by " << gap;
            for (int i = 0; i < 20; ++i) {
                const auto address = address_with(family, list.edges[random.below(10'000)]);
                ASSERT_EQ(trie.find(address), list.scan(address)) << address.text();
            }
        }
    }
}

TEST(PrefixTrie, TakesLittleMemoryForEachPrefixHoweverTheyLie) {
    expect_bounded_memory<Family::ipv4>();
    expect_bounded_memory<Family::ipv6>();
}

TEST(CircuitTable, TakesTheLongestPrefixOfBothDirectionsAndTheDestinationOnATie) {
    using enum CircuitTable::Direction;
    using Target = CircuitTable::Target;
    const Target last{circuit_ids - 1, 63};
    const std::vector<CircuitTable::Entry> entries{{*Prefix::parse("10.1.0.0/16"), to, {1, 0}},
                                                   {*Prefix::parse("10.2.0.0/16"), from, last},
                                                   {*Prefix::parse("10.2.3.0/24"), from, {3, 1}},
                                                   {*Prefix::parse("::/0"), from, {4, 2}},
                                                   {*Prefix::parse("2001:db8::1/128"), to, {5, 3}}};
    const CircuitTable table(entries, {9, 7});
    const auto find = [&](const char* source, const char* destination) {
        return table.find(*IpAddress::parse(source), *IpAddress::parse(destination));
    };
    EXPECT_EQ(find("10.2.0.1", "10.1.0.1"), (Target{1, 0}));
    EXPECT_EQ(find("10.2.3.1", "10.1.0.1"), (Target{3, 1}));
    EXPECT_EQ(find("10.2.0.1", "10.9.0.1"), last);
    EXPECT_EQ(find("10.1.0.1", "10.2.0.1"), (Target{9, 7}));
    EXPECT_EQ(find("2001:db8::1", "2001:db8::2"), (Target{4, 2}));
    EXPECT_EQ(find("2001:db8::2", "2001:db8::1"), (Target{5, 3}));
    EXPECT_THROW(CircuitTable({}, {circuit_ids, 0}), std::out_of_range);
    EXPECT_THROW(CircuitTable({}, {1, 64}), std::out_of_range);
}

}  // namespace
}  // namespace hoplax::test
