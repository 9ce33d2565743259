#pragma once

#include <cstdint>

namespace hoplax {

/// Whose a frame is that Linux sends on a twin. Behind NAT, its addresses do not tell.
enum class Origin : std::uint8_t { own, forwarded };

}  // namespace hoplax
