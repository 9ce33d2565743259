#pragma once

#include <optional>
#include <string>

#include "os/input_file.hpp"

namespace hoplax {

/// Reads text as people save it, and gives it out as UTF-8: with a byte-order mark or without, in
/// UTF-8, UTF-16 or Windows-1252, and with any system's line ends.
class LineReader {
public:
    static constexpr std::size_t max_line = 65'536;

    explicit LineReader(InputFile file);

    /// The next line without its end, valid until the next call.
    std::optional<std::string_view> next();

    /// Whether the last line given out had an end. One without may have been cut off.
    bool line_was_ended() const { return line_was_ended_; }

    /// "file:line", of the last line given out.
    std::string where() const;

    const InputFile& file() const { return file_; }

private:
    enum class Encoding { bytes, utf16_little, utf16_big };

    std::optional<std::string_view> next_bytes();
    std::optional<std::string_view> next_utf16();
    std::optional<char16_t> peek_utf16();
    [[noreturn]] void refuse_long_line() const;

    InputFile file_;
    Encoding encoding_ = Encoding::bytes;
    std::string converted_;
    std::size_t line_ = 0;
    bool line_was_ended_ = true;
    bool has_warned_ = false;
};

/// `text` without the white space around it, no-break spaces included.
std::string_view trimmed(std::string_view text);

}  // namespace hoplax
