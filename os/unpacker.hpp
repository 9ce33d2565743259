#pragma once

#include <memory>
#include <span>
#include <string_view>

namespace hoplax {

/// Unpacks gzip, xz or zstd as it comes, with any number of streams in a row.
class Unpacker {
public:
    /// For a file that starts with these six bytes. Null if it is not packed.
    static std::unique_ptr<Unpacker> of(std::string_view start);

    Unpacker() = default;
    Unpacker(const Unpacker&) = delete;
    Unpacker& operator=(const Unpacker&) = delete;
    virtual ~Unpacker() = default;

    enum class State { within_a_stream, at_its_end, damaged };

    /// Moves both past what it has used of them.
    virtual State unpack(std::string_view& packed, std::span<char>& room) = 0;
};

}  // namespace hoplax
