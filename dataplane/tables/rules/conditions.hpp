#pragma once

#include <array>
#include <cstdint>
#include <set>
#include <unordered_map>
#include <vector>

#include "dataplane/tables/rules/key.hpp"

namespace hoplax::rules {

/// A place in `Conditions`. Two that mean the same are equal.
enum class Condition : std::uint32_t { never, always };

/// What is thrown when rules would take more work to compile than they were allowed.
struct TooComplex {};

/// Conditions on the bits of a key, as a reduced, ordered binary decision diagram (Bryant, 1986).
class Conditions {
public:
    struct Test {
        /// `never` and `always` have one that comes after all others.
        std::uint32_t bit;
        Condition if_clear;
        Condition if_set;
    };

    Conditions();

    Condition bit_is_set(std::uint32_t bit) {
        return intern({bit, Condition::never, Condition::always});
    }

    /// `then` where `test` holds, and `otherwise` elsewhere. Throws TooComplex.
    Condition choose(Condition test, Condition then, Condition otherwise);

    /// Where a condition holds whatever the bytes from `first` to `last` are. Throws TooComplex.
    Condition regardless_of(KeyByte first, KeyByte last, Condition condition);

    const Test& operator[](Condition condition) const {
        return tests_[static_cast<std::size_t>(condition)];
    }

    /// What is left of a condition once a bit is known. It must test no earlier one.
    Condition given(Condition condition, std::uint32_t bit, bool is_set) const {
        const Test& test = (*this)[condition];
        return test.bit != bit ? condition : (is_set ? test.if_set : test.if_clear);
    }

    std::set<KeyByte> bytes_read_by(Condition condition) const;

    /// How many steps `choose` has taken, and at how many it gives up.
    std::size_t steps() const { return choices_.size(); }
    void limit_steps(std::size_t most) { most_steps_ = most; }

private:
    using Triple = std::array<std::uint32_t, 3>;
    struct Hash {
        std::size_t operator()(const Triple& triple) const;
    };

    Condition intern(Test test);

    std::vector<Test> tests_;
    std::unordered_map<Triple, Condition, Hash> places_;
    std::unordered_map<Triple, Condition, Hash> choices_;
    std::size_t most_steps_ = 0;
};

}  // namespace hoplax::rules
