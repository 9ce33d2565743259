#pragma once

#include <string_view>

namespace hoplax::fuzz {

/// Takes a frame through every step that may read or change it. The first byte picks the settings.
void packet_path(std::string_view input);

}  // namespace hoplax::fuzz
