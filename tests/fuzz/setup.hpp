#pragma once

#include <string_view>

namespace hoplax::fuzz {

/// RSVP messages, one after another, for a router that admits streams.
void setup_messages(std::string_view input);

}  // namespace hoplax::fuzz
