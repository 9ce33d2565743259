#pragma once

#include <sys/stat.h>

#include <algorithm>

#include "os/error.hpp"
#include "os/input_file.hpp"

namespace hoplax {

/// For a daemon, which a pipe or a device could keep waiting. Throws InputError for those, and for
/// a file that is empty or has more than `most` bytes.
inline InputFile open_plain_file(const std::string& path, std::size_t most) {
    struct stat status {};
    if (stat(path.c_str(), &status) != 0) {
        throw InputError("cannot read {}: {}", path, error_text());
    }
    if (!S_ISREG(status.st_mode)) {
        throw InputError("{} is not a regular file", path);
    }
    if (status.st_size == 0) {
        throw InputError("{} is empty", path);
    }
    // Its size on the disk says little of one that is packed.
    InputFile file(path == "-" ? "./-" : path);
    for (std::size_t size = 1 << 16; file.peek(size).size() >= size;
         size = std::min(2 * size, most + 1)) {
        if (size > most) {
            throw InputError("{} is larger than {} MB", path, most >> 20);
        }
    }
    return file;
}

}  // namespace hoplax
