#pragma once

#include "tools/talk/terminal.hpp"
#include "tools/traffic/reservations.hpp"
#include "tools/traffic/stream_request.hpp"

namespace hoplax::talk {

/// A stream for each destination that the terminal speaks to, by way of the hoplaxd at `socket`.
/// One that is squeezed has Opus make shorter packets. The terminal must outlive them.
std::unique_ptr<Reservations> reserve_for(Terminal& terminal, const StreamRequest& request,
                                          const std::string& socket);

}  // namespace hoplax::talk
