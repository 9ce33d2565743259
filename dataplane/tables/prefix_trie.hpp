#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <span>
#include <type_traits>
#include <vector>

#include "dataplane/wire/bytes.hpp"
#include "os/address.hpp"

namespace hoplax {

struct PrefixValue {
    Prefix prefix;
    /// Below 2^31.
    std::uint32_t value;
};

/// A longest-prefix match that is built at once and never changed: a trie with level and path
/// compression. A node's slots span only the addresses that its prefixes have, so a dense block of
/// them takes one step, wherever it lies. Whatever the prefixes, memory grows with their number.
template <Family family>
class PrefixTrie {
    /// A node reads one word of an address, so IPv6 costs no more than IPv4 down to a /64.
    using Word = std::conditional_t<family == Family::ipv4, std::uint32_t, std::uint64_t>;
    static constexpr int word_bits = 8 * sizeof(Word);

    struct Node {
        Word base = 0;
        /// Its slots begin there. One more follows them, for the addresses outside.
        std::uint32_t first = 0;
        std::uint32_t count = 0;
        /// A slot stands for 2^shift words.
        std::uint8_t shift = 0;
        std::uint8_t word = 0;

        std::size_t slot_for(Word bits) const {
            return std::min<Word>((bits - base) >> shift, count);
        }
    };

    /// A slot holds a value, or this and the number of a node.
    static constexpr std::uint32_t leads_on = 1U << 31;

public:
    using Value = std::uint32_t;
    /// In the machine's byte order.
    using Address = std::array<Word, family == Family::ipv4 ? 1 : 2>;

    /// Small enough for a loop to keep in registers. It must not outlive its trie.
    struct View {
        Node root;
        const Node* nodes;
        const std::uint32_t* slots;

        [[gnu::always_inline]] Value find(const Address& address) const {
            std::uint32_t found = slots[root.slot_for(address[0])];
            while ((found & leads_on) != 0)
                [[unlikely]] {
                    const Node& node = nodes[found - leads_on];
                    found = slots[node.first +
                                  node.slot_for(node.word == 0 ? address.front() : address.back())];
                }
            return found;
        }
    };

    /// From its bytes in a packet.
    static Address address_at(const std::uint8_t* bytes) {
        if constexpr (family == Family::ipv4) {
            return {load_be32(bytes)};
        } else {
            return {__builtin_bswap64(load<Word>(bytes)), __builtin_bswap64(load<Word>(bytes + 8))};
        }
    }

    static Address address_of(const IpAddress& address) {
        return address_at(address.ipv6().bytes.data());
    }

    /// Takes the entries of its family. Of two with one prefix, the greater value holds.
    PrefixTrie(std::span<const PrefixValue> entries, Value otherwise) {
        std::vector<Key> keys;
        for (const auto& [prefix, value] : entries) {
            if (prefix.family() == family) {
                keys.push_back({address_of(prefix.network().address), prefix.length, value});
            }
        }
        std::sort(keys.begin(), keys.end());
        is_empty_ = keys.empty();
        std::span<const Key> rest = keys;
        for (; !rest.empty() && rest.front().length == 0; rest = rest.subspan(1)) {
            otherwise = rest.front().value;
        }
        add_node(rest, 0, otherwise);
        nodes_.shrink_to_fit();
        slots_.shrink_to_fit();
    }

    bool empty() const { return is_empty_; }
    View view() const { return {nodes_[0], nodes_.data(), slots_.data()}; }
    Value find(const IpAddress& address) const { return view().find(address_of(address)); }

    std::size_t node_count() const { return nodes_.size(); }
    std::size_t bytes() const {
        return nodes_.size() * sizeof(Node) + slots_.size() * sizeof(Value);
    }

private:
    /// In their order, a prefix comes just before those within it.
    struct Key {
        Address address;
        int length;
        Value value;

        /// The bits of that word that lie beyond the prefix. Negative if it goes on in the next.
        int free_bits(int word) const { return (word + 1) * word_bits - length; }

        friend auto operator<=>(const Key&, const Key&) = default;
    };

    /// The finest slots of which at least an eighth have a key. Each such slot ends a key or leads
    /// to a node, and that bounds the memory. The root, being only one, may be emptier.
    Node shape_for(std::span<const Key> keys, int word) const {
        const Word lowest = keys.front().address[word];
        Word highest = lowest;
        Word previous = lowest;
        int finest = word_bits - 1;
        // By the number of low bits that two neighbours must lose to be the same.
        std::array<std::uint32_t, word_bits + 1> partings{};
        for (const Key& key : keys) {
            const Word bits = key.address[word];
            const int free = std::max(key.free_bits(word), 0);
            highest = std::max<Word>(highest, bits | ((Word{1} << free) - 1));
            finest = std::min(finest, free);
            partings[std::bit_width<Word>(bits ^ previous)] += 1;
            previous = bits;
        }
        const std::size_t spare = nodes_.empty() ? 1024 : 8;
        std::size_t in_use = 1;
        Node node;
        for (int shift = word_bits - 1; shift >= finest; --shift) {
            in_use += partings[shift + 1];
            if (const Word last = (highest >> shift) - (lowest >> shift);
                last < 8 * in_use + spare) {
                node.base = lowest >> shift << shift;
                node.count = static_cast<std::uint32_t>(last + 1);
                node.shift = static_cast<std::uint8_t>(shift);
            }
        }
        node.word = static_cast<std::uint8_t>(word);
        return node;
    }

    /// For sorted keys that agree in all words before that one, and reach into it. Returns what a
    /// slot holds to lead there.
    std::uint32_t add_node(std::span<const Key> keys, int word, Value otherwise) {
        Node node = keys.empty() ? Node() : shape_for(keys, word);
        node.first = static_cast<std::uint32_t>(slots_.size());
        const auto number = static_cast<std::uint32_t>(nodes_.size());
        nodes_.push_back(node);
        slots_.resize(slots_.size() + node.count + 1, otherwise);
        const auto slot_of = [&](const Key& key) {
            return node.first + node.slot_for(key.address[word]);
        };
        for (auto key = keys.begin(); key != keys.end();) {
            const std::size_t slot = slot_of(*key);
            if (const int wider = key->free_bits(word) - node.shift; wider >= 0) {
                std::fill_n(&slots_[slot], std::size_t{1} << wider, key->value);
                ++key;
                continue;
            }
            const auto end = std::find_if(key, keys.end(),
                                          [&](const Key& next) { return slot_of(next) != slot; });
            const std::uint32_t child =
                add_node({key, end}, node.shift == 0 ? word + 1 : word, slots_[slot]);
            slots_[slot] = child;
            key = end;
        }
        return leads_on + number;
    }

    std::vector<Node> nodes_;
    std::vector<std::uint32_t> slots_;
    bool is_empty_;
};

}  // namespace hoplax
