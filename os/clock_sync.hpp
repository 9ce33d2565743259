#pragma once

#include <sys/timex.h>

namespace hoplax {

/// Whether chrony, ntpd or phc2sys has told Linux that it keeps the clock right.
inline bool clock_is_synchronised() {
    timex state{};
    const int result = adjtimex(&state);
    return result >= 0 && result != TIME_ERROR;
}

}  // namespace hoplax
