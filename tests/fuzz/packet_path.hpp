#pragma once

#include <cstdlib>
#include <string_view>

namespace hoplax::fuzz {

inline void require(bool holds) {
    if (!holds) {
        std::abort();
    }
}

/// Takes a frame through every step that may read or change it. The first byte picks the settings.
void packet_path(std::string_view input);

}  // namespace hoplax::fuzz
