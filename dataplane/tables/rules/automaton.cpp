#include "dataplane/tables/rules/automaton.hpp"

#include <algorithm>
#include <utility>

namespace hoplax::rules {

class Automaton::Builder {
public:
    Builder(Automaton& made, const Conditions& conditions, std::int64_t& effort)
        : made_(made), conditions_(conditions), effort_(effort) {}

    void build(std::span<const Rule> rules) {
        State start;
        RuleIndex matched = no_rule;
        for (const Rule rule : rules) {
            sort_out(rule, start, matched);
        }
        made_.start_ = edge_to(start, matched);
        for (const KeyByte byte : made_.bytes_) {
            for (const auto& [state, place] : std::exchange(next_states_, {})) {
                fill(place, byte.first_bit(), 256, state, no_rule);
            }
        }
    }

private:
    static constexpr std::size_t most_edges = 4096 * 256;
    static_assert(most_edges <= place_mask);

    using State = std::vector<Rule>;

    struct Hash {
        std::size_t operator()(const State& state) const {
            std::size_t hash = 0;
            for (const Rule rule : state) {
                hash = hash * 31 + static_cast<std::size_t>(rule.condition);
            }
            return hash;
        }
    };

    static void sort_out(Rule rule, State& undecided, RuleIndex& matched) {
        if (rule.condition == Condition::always) {
            matched = std::min(matched, rule.index);
        } else if (rule.condition != Condition::never) {
            undecided.push_back(rule);
        }
    }

    /// Makes the `count` edges from `place` on, whose bytes agree in all that comes before `bit`.
    void fill(std::size_t place, std::uint32_t bit, std::size_t count, const State& state,
              RuleIndex matched) {
        effort_ -= 1 + std::ssize(state);
        if (effort_ < 0) {
            throw TooComplex();
        }
        const auto reads_this_byte = [&](Rule rule) {
            return conditions_[rule.condition].bit / 8 == bit / 8;
        };
        if (count == 1 || std::ranges::none_of(state, reads_this_byte)) {
            const Edge edge = edge_to(state, matched);
            std::fill_n(&made_.edges_[place], count, edge);
            return;
        }
        State& rest = scratch_[bit % 8];
        for (const bool is_set : {false, true}) {
            RuleIndex first = matched;
            rest.clear();
            for (const Rule rule : state) {
                sort_out({rule.index, conditions_.given(rule.condition, bit, is_set)}, rest, first);
            }
            fill(place + (is_set ? count / 2 : 0), bit + 1, count / 2, rest, first);
        }
    }

    Edge edge_to(const State& state, RuleIndex matched) {
        const auto [known, is_new] = next_states_.try_emplace(state, made_.edges_.size());
        if (is_new && known->second == most_edges) {
            throw TooComplex();
        }
        made_.edges_.resize(made_.edges_.size() + (is_new ? 256 : 0));
        return Edge{matched} << rule_shift | static_cast<Edge>(known->second);
    }

    Automaton& made_;
    const Conditions& conditions_;
    std::int64_t& effort_;
    /// Those that read the next byte, with the places of their edges.
    std::unordered_map<State, std::size_t, Hash> next_states_;
    std::array<State, 8> scratch_;
};

Automaton::Automaton(std::span<const Rule> rules, const Conditions& conditions,
                     std::int64_t& effort) {
    std::set<KeyByte> bytes;
    for (const Rule rule : rules) {
        bytes.merge(conditions.bytes_read_by(rule.condition));
    }
    bytes_.assign(bytes.begin(), bytes.end());
    Builder(*this, conditions, effort).build(rules);
    edges_.shrink_to_fit();
}

void Automaton::run(const Keys& keys, RuleIndex* first) const {
    // Byte by byte, and not packet by packet, so that no look-up waits for the one before it.
    std::array<Edge, burst_size> taken;
    std::array<Edge, burst_size> least;
    taken.fill(start_ & place_mask);
    least.fill(start_);
    const Edge* edges = edges_.data();
    for (const KeyByte byte : bytes_) {
        const auto& starts = keys.starts[static_cast<std::size_t>(byte.part())];
        const std::size_t offset = byte.offset();
        for (std::size_t from = 0; from < keys.count; from += Keys::multiple) {
#pragma GCC unroll 8
            for (std::size_t i = from; i < from + Keys::multiple; ++i) {
                taken[i] = edges[taken[i] + std::size_t{starts[i][offset]}];
            }
        }
        for (std::size_t i = 0; i < burst_size; ++i) {
            least[i] = std::min(least[i], taken[i]);
            taken[i] &= place_mask;
        }
    }
    for (std::size_t i = 0; i < burst_size; ++i) {
        first[i] = std::min(first[i], static_cast<RuleIndex>(least[i] >> rule_shift));
    }
}

}  // namespace hoplax::rules
