#pragma once

#include "dataplane/tables/rules/conditions.hpp"
#include "dataplane/wire/filter.hpp"
#include "os/address.hpp"

namespace hoplax::rules {

struct Translation {
    Condition condition = Condition::always;
    /// Otherwise the condition also holds for some packets that the filter refuses.
    bool is_exact = false;
};

/// The frames of one family that `filter` accepts. It is exact for any filter that compares fields,
/// masked or shifted, with constants. Throws TooComplex.
Translation translate(const Filter& filter, Family family, Conditions& conditions);

}  // namespace hoplax::rules
