#pragma once

#include <map>
#include <optional>
#include <vector>

#include "dataplane/tables/rules/conditions.hpp"

namespace hoplax::rules {

/// Some of the 16 values of a nibble, one to a bit.
using Values = std::uint16_t;
inline constexpr Values all_values = 0xffff;

/// Holds where each of these nibbles has one of its values. None of them is allowed all.
using Term = std::map<Nibble, Values>;

/// Holds where any of them does.
using Terms = std::vector<Term>;

/// A condition as few terms, or nothing if that takes more than `most`. Throws TooComplex.
std::optional<Terms> terms_of(Condition condition, std::size_t most, Conditions& conditions);

}  // namespace hoplax::rules
