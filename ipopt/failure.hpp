#pragma once

#include <cerrno>

namespace hoplax {

/// What a C function returns when it fails.
inline int failure(int code) {
    errno = code;
    return -1;
}

}  // namespace hoplax
