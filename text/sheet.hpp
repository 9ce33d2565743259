#pragma once

#include <functional>
#include <span>

#include "os/line_reader.hpp"
#include "text/csv.hpp"
#include "text/node.hpp"

namespace hoplax {

/// A table with named columns, as a spreadsheet saves it. Its cells may be parted by commas,
/// semicolons, tabs or bars. Titles above the headings, blank rows and rows that start with '#'
/// are passed over. Whatever is wrong becomes an InputError that names the line.
class Sheet {
public:
    static constexpr std::size_t max_size = 32 << 20;
    static constexpr std::size_t max_rows = 200'000;

    /// The headings are the first row that has several, among them one of the `signs`.
    Sheet(const std::string& path, const Node::Keys& signs);

    /// The same, where a function tells a sign. `wanted` says in words what it takes.
    using IsSign = std::function<bool(std::string_view)>;
    Sheet(const std::string& path, const IsSign& is_sign, std::string_view wanted);

    /// Without those at the end that are empty.
    const std::vector<std::string>& headings() const { return headings_; }

    /// Only letters and digits count, and not their case.
    std::optional<std::size_t> column(std::string_view heading) const;

    /// Goes to the next row, which must have at least `needed` cells. False at the end.
    bool next(std::size_t needed);

    /// Of this row. It is empty if there is no such column.
    Node cell(std::optional<std::size_t> column) const;

    /// The same for a number, with or without a unit: a decimal comma becomes a point.
    Node number(std::optional<std::size_t> column) const;

    /// "file:line", where this row starts.
    const std::string& where() const { return where_; }

private:
    bool take_as_headings(std::string_view line, const IsSign& is_sign);
    void split_row(std::string_view first_line);
    void check_width(std::size_t needed) const;

    LineReader lines_;
    FieldSplitter splitter_;
    char separator_ = ',';
    std::vector<std::string> headings_;
    std::string where_;
    std::string row_;
    std::span<const std::string_view> cells_;
    std::size_t rows_ = 0;
};

}  // namespace hoplax
