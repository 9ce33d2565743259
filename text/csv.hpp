#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace hoplax {

/// Splits lines into fields. A field may be in double quotes, with "" for a quote within.
class FieldSplitter {
public:
    /// The fields, without the space around them, valid until the next call. With ' ' as the
    /// separator, any run of white space is one.
    const std::vector<std::string_view>& split(std::string_view line, char separator);

private:
    std::string_view take_quoted(std::string_view& rest);

    std::vector<std::string_view> fields_;
    std::string unquoted_;
};

/// Whether `c` is in the line, outside quotes.
bool has_unquoted(std::string_view line, char c);

/// `text` as a field that a spreadsheet takes for text: what would start a formula gets an
/// apostrophe in front.
std::string csv_text(std::string_view text);

/// `text` as a part of a line that is not split into fields, and that a spreadsheet must not split
/// either: separators, quotes and '%' are written as "%2c" and so on.
std::string csv_word(std::string_view text);
std::string from_csv_word(std::string_view word);

/// Takes that apostrophe off a field again.
std::string_view without_guard(std::string_view field);

}  // namespace hoplax
