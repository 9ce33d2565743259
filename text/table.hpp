#pragma once

#include <string>
#include <vector>

namespace hoplax {

/// Cells of text in rows, for a terminal or a page.
struct Table {
    using Row = std::vector<std::string>;

    /// A '\n' in a heading starts its second line. A heading that starts with '<' has its column
    /// aligned left, as suits words; numbers go to the right.
    Row headings;
    std::vector<Row> rows;

    std::string text() const;
    std::string html() const;
};

/// `text` as it may stand anywhere in HTML or SVG.
std::string html_text(std::string_view text);

/// Three significant digits at least, without an exponent.
std::string figure(double value);

/// A fraction in percent.
std::string percent(double fraction);

/// "1.34 Mbit/s"
std::string bit_rate(double bits_per_second);

}  // namespace hoplax
