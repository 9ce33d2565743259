#pragma once

#include <cstdint>
#include <optional>
#include <utility>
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

    Condition both(Condition a, Condition b) { return choose(a, b, Condition::never); }
    Condition either(Condition a, Condition b) { return choose(a, Condition::always, b); }
    Condition unless(Condition a, Condition b) { return choose(b, Condition::never, a); }

    /// Whether `b` holds wherever `a` does. Throws TooComplex.
    bool implies(Condition a, Condition b);

    const Test& operator[](Condition condition) const {
        return tests_[static_cast<std::size_t>(condition)];
    }

    /// What is left of a condition once a bit is known. It must test no earlier one.
    Condition given(Condition condition, std::uint32_t bit, bool is_set) const {
        const Test& test = (*this)[condition];
        return test.bit != bit ? condition : (is_set ? test.if_set : test.if_clear);
    }

    /// The first that it tests. For `never` and `always`, that comes after all of the key.
    Nibble nibble_of(Condition condition) const { return Nibble::holding((*this)[condition].bit); }

    /// The condition, and all that can be left of it but `never` and `always`. Throws TooComplex.
    std::vector<Condition> parts_of(Condition condition);

    /// The work that has been done on these conditions, and at how much it is given up.
    std::size_t steps() const { return steps_; }
    void limit_steps(std::size_t most) { most_steps_ = most; }
    /// Throws TooComplex.
    void count_steps(std::size_t count);

private:
    struct Triple {
        std::uint32_t a;
        std::uint32_t b;
        std::uint32_t c;

        friend bool operator==(const Triple&, const Triple&) = default;
    };

    /// A hash table with open addressing, since compiling spends most of its time in these.
    class Memory {
    public:
        std::optional<Condition> find(const Triple& key) const;
        /// The key is new, and not all zeros.
        void add(const Triple& key, Condition value);

    private:
        std::size_t place_of(const Triple& key) const;

        std::vector<std::pair<Triple, Condition>> entries_ = decltype(entries_)(256);
        std::size_t count_ = 0;
    };

    Condition intern(Test test);

    std::vector<Test> tests_;
    Memory places_;
    Memory choices_;
    Memory implications_;
    std::size_t steps_ = 0;
    std::size_t most_steps_ = 0;
};

}  // namespace hoplax::rules
