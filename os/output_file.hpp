#pragma once

#include <fmt/core.h>

#include <iterator>
#include <string>

#include "os/descriptor.hpp"

namespace hoplax {

/// A file that is written through a buffer, and that reports each failure.
class OutputFile {
public:
    /// "-" is standard output. Throws InputError if the file cannot be made.
    explicit OutputFile(std::string path);

    /// The text reaches the file in one piece, so that a killed writer leaves whole records.
    void write(std::string_view text) {
        buffer_ += text;
        flush_if_full();
    }

    template <class... Args>
    void print(fmt::format_string<Args...> format, Args&&... args) {
        fmt::format_to(std::back_inserter(buffer_), format, std::forward<Args>(args)...);
        flush_if_full();
    }

    /// Call it at the end: the destructor could not report a failure, so it writes nothing.
    void flush();

    const std::string& path() const { return path_; }

private:
    void flush_if_full() {
        if (buffer_.size() >= std::size_t{1} << 16) {
            flush();
        }
    }

    std::string path_;
    Descriptor fd_;
    std::string buffer_;
};

void write_file(const std::string& path, std::string_view text);

/// `name` with whatever would be awkward in a file's name replaced.
std::string file_name_part(std::string name);

/// Throws InputError if the two paths name one file.
void refuse_to_overwrite(const std::string& input, const std::string& output);

}  // namespace hoplax
