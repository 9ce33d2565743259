#include "dataplane/tables/rules/conditions.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <unordered_set>
#include <utility>

namespace hoplax::rules {

using enum Condition;

Conditions::Conditions() : tests_{{~0U, never, never}, {~0U, always, always}} {}

Condition Conditions::choose(Condition test, Condition then, Condition otherwise) {
    then = then == test ? always : then;
    otherwise = otherwise == test ? never : otherwise;
    if (test == always || then == otherwise) {
        return then;
    }
    if (test == never) {
        return otherwise;
    }
    if (then == always && otherwise == never) {
        return test;
    }
    const auto question = std::bit_cast<Triple>(std::array{test, then, otherwise});
    if (const auto known = choices_.find(question)) {
        return *known;
    }
    count_steps(1);
    const std::uint32_t bit =
        std::min({(*this)[test].bit, (*this)[then].bit, (*this)[otherwise].bit});
    const auto where = [&](bool is_set) {
        return choose(given(test, bit, is_set), given(then, bit, is_set),
                      given(otherwise, bit, is_set));
    };
    const Condition answer = intern({bit, where(false), where(true)});
    choices_.add(question, answer);
    return answer;
}

bool Conditions::implies(Condition a, Condition b) {
    if (a == b || a == never || b == always) {
        return true;
    }
    if (a == always || b == never) {
        return false;
    }
    const auto question = std::bit_cast<Triple>(std::array{a, b, always});
    if (const auto known = implications_.find(question)) {
        return *known == always;
    }
    count_steps(1);
    const std::uint32_t bit = std::min((*this)[a].bit, (*this)[b].bit);
    const bool holds = implies(given(a, bit, false), given(b, bit, false)) &&
                       implies(given(a, bit, true), given(b, bit, true));
    implications_.add(question, holds ? always : never);
    return holds;
}

std::vector<Condition> Conditions::parts_of(Condition condition) {
    std::vector<Condition> parts;
    std::unordered_set seen{never, always};
    for (std::vector open{condition}; !open.empty();) {
        const Condition next = open.back();
        open.pop_back();
        if (seen.insert(next).second) {
            parts.push_back(next);
            open.insert(open.end(), {(*this)[next].if_clear, (*this)[next].if_set});
        }
    }
    count_steps(parts.size());
    return parts;
}

void Conditions::count_steps(std::size_t count) {
    steps_ += count;
    if (steps_ > most_steps_) {
        throw TooComplex();
    }
}

Condition Conditions::intern(Test test) {
    if (test.if_clear == test.if_set) {
        return test.if_set;
    }
    if (const auto known = places_.find(std::bit_cast<Triple>(test))) {
        return *known;
    }
    const auto place = static_cast<Condition>(tests_.size());
    tests_.push_back(test);
    places_.add(std::bit_cast<Triple>(test), place);
    return place;
}

std::optional<Condition> Conditions::Memory::find(const Triple& key) const {
    const auto& [found, value] = entries_[place_of(key)];
    return found == key ? std::optional(value) : std::nullopt;
}

void Conditions::Memory::add(const Triple& key, Condition value) {
    if (2 * ++count_ > entries_.size()) {
        for (const auto& entry : std::exchange(entries_, decltype(entries_)(2 * entries_.size()))) {
            if (entry.first != Triple{}) {
                entries_[place_of(entry.first)] = entry;
            }
        }
    }
    entries_[place_of(key)] = {key, value};
}

/// Its own, or the free one that it would take.
std::size_t Conditions::Memory::place_of(const Triple& key) const {
    constexpr std::uint64_t golden = 0x9e37'79b9'7f4a'7c15;
    const std::size_t mask = entries_.size() - 1;
    std::size_t place = ((key.a * golden + key.b) * golden + key.c) * golden >> 32 & mask;
    while (entries_[place].first != key && entries_[place].first != Triple{}) {
        place = (place + 1) & mask;
    }
    return place;
}

}  // namespace hoplax::rules
