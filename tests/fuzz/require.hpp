#pragma once

#include <cstdlib>

namespace hoplax::fuzz {

/// libFuzzer takes the abort for a finding.
inline void require(bool holds) {
    if (!holds) {
        std::abort();
    }
}

}  // namespace hoplax::fuzz
