#include "dataplane/tables/rules/terms.hpp"

#include <algorithm>
#include <array>
#include <bit>

namespace hoplax::rules {
namespace {

/// Finds terms a nibble at a time. They may overlap, which keeps them few: `host` is one term for
/// the source and one for the destination, which says nothing of the source.
class TermFinder {
public:
    TermFinder(std::size_t most, Conditions& conditions) : most_(most), conditions_(conditions) {}

    /// Some terms, which share their ends with others. That makes them cheap to count.
    struct Cover {
        /// The first that they test, if there is any way.
        Nibble nibble;
        /// Its values in some of the terms, and the rest of those.
        std::vector<std::pair<Values, const Cover*>> ways;
        std::size_t count = 0;
    };

    /// Terms that hold wherever `needed` does, which is somewhere, and only where `allowed` does.
    /// It is left unfinished once they are too many.
    const Cover& cover(Condition needed, Condition allowed) {
        const Nibble nibble =
            std::min(conditions_.nibble_of(needed), conditions_.nibble_of(allowed));
        Cover& made = covers_.try_emplace({needed, allowed}, Cover{nibble}).first->second;
        if (allowed == Condition::always) {
            made.count = 1;
        }
        if (made.count != 0) {
            return made;
        }
        conditions_.count_steps(4);
        ByValue open = by_value(needed, nibble);
        const ByValue bounds = by_value(allowed, nibble);
        // What all values have in common comes first, or it would be repeated for each.
        Values values = where(bounds, [](Condition bound) { return bound != Condition::never; });
        for (; values != 0 && made.count <= most_; values = widest_choice(open, bounds)) {
            if (const Cover* rest = cover_with(values, open, bounds)) {
                made.ways.emplace_back(values, rest);
                made.count += rest->count;
            }
        }
        return made;
    }

    static void spell_out(const Cover& cover, Term& so_far, Terms& terms) {
        if (cover.ways.empty()) {
            terms.push_back(so_far);
        }
        for (const auto& [values, rest] : cover.ways) {
            if (values != all_values) {
                so_far[cover.nibble] = values;
            }
            spell_out(*rest, so_far, terms);
            so_far.erase(cover.nibble);
        }
    }

private:
    /// What is left of a condition for each value of a nibble.
    using ByValue = std::array<Condition, 16>;

    /// Covers all that terms with just these values can, if anything, and takes it out of `open`.
    const Cover* cover_with(Values values, ByValue& open, const ByValue& bounds) {
        Condition allowed = Condition::always;
        for (unsigned rest = values; rest != 0; rest &= rest - 1) {
            allowed = conditions_.both(allowed, bounds[std::countr_zero(rest)]);
        }
        Condition needed = Condition::never;
        for (unsigned rest = values; rest != 0; rest &= rest - 1) {
            Condition& left = open[std::countr_zero(rest)];
            const bool is_whole = conditions_.implies(left, allowed);
            needed = conditions_.either(needed, is_whole ? left : conditions_.both(left, allowed));
            left = is_whole ? Condition::never : conditions_.unless(left, allowed);
        }
        return needed == Condition::never ? nullptr : &cover(needed, allowed);
    }

    /// The most values that allow all that is open for one of them. None if nothing is open.
    Values widest_choice(const ByValue& open, const ByValue& bounds) {
        Values widest = 0;
        for (auto left = open.begin(); left != open.end(); ++left) {
            if (*left != Condition::never && std::find(open.begin(), left, *left) == left) {
                conditions_.count_steps(1);
                const Values values = where(
                    bounds, [&](Condition bound) { return conditions_.implies(*left, bound); });
                widest = std::popcount(values) > std::popcount(widest) ? values : widest;
            }
        }
        return widest;
    }

    ByValue by_value(Condition condition, Nibble nibble) const {
        ByValue left;
        for (std::size_t value = 0; value < left.size(); ++value) {
            left[value] = condition;
            for (std::uint32_t i = 0; i < 4; ++i) {
                left[value] =
                    conditions_.given(left[value], nibble.first_bit() + i, (value << i & 8) != 0);
            }
        }
        return left;
    }

    template <class Predicate>
    static Values where(const ByValue& conditions, Predicate holds) {
        Values values = 0;
        for (std::size_t value = 0; value < conditions.size(); ++value) {
            values |= holds(conditions[value]) ? 1U << value : 0;
        }
        return values;
    }

    std::size_t most_;
    Conditions& conditions_;
    std::map<std::pair<Condition, Condition>, Cover> covers_;
};

}  // namespace

std::optional<Terms> terms_of(Condition condition, std::size_t most, Conditions& conditions) {
    Terms terms;
    if (condition != Condition::never) {
        TermFinder finder(most, conditions);
        const TermFinder::Cover& cover = finder.cover(condition, condition);
        if (cover.count > most) {
            return std::nullopt;
        }
        Term so_far;
        TermFinder::spell_out(cover, so_far, terms);
    }
    return terms;
}

}  // namespace hoplax::rules
