#pragma once

#include <fmt/core.h>

#include <iterator>
#include <string>

#include "os/descriptor.hpp"

namespace hoplax {

/// A file that is written through a buffer, and that reports each failure.
class OutputFile {
public:
    enum class Appears {
        /// At `finish`, or not at all. Until then a file of that name stays as it is.
        whole,
        /// With each `flush`, so that what a killed writer had is kept.
        as_written,
    };

    /// "-" is standard output. Throws InputError if the file cannot be made.
    OutputFile(std::string path, Appears appears);
    OutputFile(const OutputFile&) = delete;
    OutputFile& operator=(const OutputFile&) = delete;
    ~OutputFile();

    /// The text reaches the file in one piece, so that a killed writer leaves whole records.
    void write(std::string_view text) {
        buffer_ += text;
        flush_if_full();
    }

    template <class... Args>
    void print(fmt::format_string<Args...> format, Args&&... args) {
        // Not by format_to, which has each caller compile all of fmt anew.
        buffer_ += fmt::format(format, std::forward<Args>(args)...);
        flush_if_full();
    }

    void flush();
    /// Call it at the end: the destructor could not report a failure, so it writes nothing.
    void finish();

    const std::string& path() const { return path_; }

private:
    void flush_if_full() {
        if (buffer_.size() >= std::size_t{1} << 16) {
            flush();
        }
    }

    std::string path_;
    /// Where it is written until it is whole, and the file that it then replaces.
    std::string draft_;
    std::string target_;
    Descriptor fd_;
    std::string buffer_;
};

void write_file(const std::string& path, std::string_view text);

/// `name` with whatever would be awkward in a file's name replaced.
std::string file_name_part(std::string name);

/// Renames a file that has anything in it to NAME.1, NAME.2 or so, and says so.
void move_aside(const std::string& path);

}  // namespace hoplax
