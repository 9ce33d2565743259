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

    /// Of the last line: whether a quote was left open, and whether text that followed a closing
    /// one is in no field.
    bool ended_in_quotes() const { return ended_in_quotes_; }
    bool passed_over_text() const { return passed_over_text_; }

private:
    std::string_view take_quoted(std::string_view& rest);

    std::vector<std::string_view> fields_;
    std::string unquoted_;
    bool ended_in_quotes_ = false;
    bool passed_over_text_ = false;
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
