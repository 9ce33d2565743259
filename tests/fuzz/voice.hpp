#pragma once

#include <string_view>

namespace hoplax::fuzz {

/// RTP and RTCP into a conference, which is played, mixed, reported on and summarised. Each
/// datagram has two bytes before it: its size, and the 10 ms that pass before it comes.
void conference(std::string_view input);

}  // namespace hoplax::fuzz
