#include "dataplane/tables/rules/conditions.hpp"

#include <algorithm>
#include <bit>
#include <functional>
#include <unordered_set>
#include <utility>

namespace hoplax::rules {

using enum Condition;

Conditions::Conditions() : tests_{{~0U, never, never}, {~0U, always, always}} {}

Condition Conditions::choose(Condition test, Condition then, Condition otherwise) {
    if (test == always || then == otherwise) {
        return then;
    }
    if (test == never) {
        return otherwise;
    }
    const auto question = std::bit_cast<Triple>(std::array{test, then, otherwise});
    if (const auto known = choices_.find(question); known != choices_.end()) {
        return known->second;
    }
    if (steps() >= most_steps_) {
        throw TooComplex();
    }
    const std::uint32_t bit =
        std::min({(*this)[test].bit, (*this)[then].bit, (*this)[otherwise].bit});
    const auto where = [&](bool is_set) {
        return choose(given(test, bit, is_set), given(then, bit, is_set),
                      given(otherwise, bit, is_set));
    };
    const Condition answer = intern({bit, where(false), where(true)});
    choices_.emplace(question, answer);
    return answer;
}

Condition Conditions::regardless_of(KeyByte first, KeyByte last, Condition condition) {
    std::unordered_map<Condition, Condition> known{{never, never}, {always, always}};
    const std::function<Condition(Condition)> reduce = [&](Condition part) {
        if (!known.contains(part)) {
            const Test test = (*this)[part];
            const Condition if_clear = reduce(test.if_clear);
            const Condition if_set = reduce(test.if_set);
            const KeyByte byte = KeyByte::holding(test.bit);
            known[part] = byte >= first && byte <= last ? choose(if_clear, if_set, never)
                                                        : intern({test.bit, if_clear, if_set});
        }
        return known[part];
    };
    return reduce(condition);
}

std::set<KeyByte> Conditions::bytes_read_by(Condition condition) const {
    std::set<KeyByte> bytes;
    std::unordered_set seen{never, always};
    for (std::vector open{condition}; !open.empty();) {
        const Condition next = open.back();
        open.pop_back();
        if (seen.insert(next).second) {
            const Test& test = (*this)[next];
            bytes.insert(KeyByte::holding(test.bit));
            open.insert(open.end(), {test.if_clear, test.if_set});
        }
    }
    return bytes;
}

Condition Conditions::intern(Test test) {
    if (test.if_clear == test.if_set) {
        return test.if_set;
    }
    const auto [place, is_new] =
        places_.try_emplace(std::bit_cast<Triple>(test), static_cast<Condition>(tests_.size()));
    if (is_new) {
        tests_.push_back(test);
    }
    return place->second;
}

std::size_t Conditions::Hash::operator()(const Triple& triple) const {
    return (std::size_t{triple[0]} * 1'000'003 + triple[1]) * 1'000'003 + triple[2];
}

}  // namespace hoplax::rules
