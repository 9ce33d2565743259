#include <algorithm>
#include <numeric>

#include "os/error.hpp"
#include "os/line_reader.hpp"
#include "text/csv.hpp"
#include "tools/report/log_remarks.hpp"
#include "tools/trace/text_fields.hpp"

namespace hoplax {
namespace {

using log_text::budget_column;
using log_text::column_names;
using log_text::integer_in;
using log_text::largest;
using log_text::most_packets;

class LogParser {
public:
    explicit LogParser(LogSink& sink) : sink_(sink) {}

    void parse(std::string_view line) {
        if (line.starts_with('#')) {
            parse_remark(line.substr(1));
        } else if (line.find_first_not_of(",;\t\"\x1a") == std::string_view::npos ||
                   line == header_) {
            return;
        } else if (line.starts_with("\"# ") && fields_in(line) == 1) {
            parse_remark(
                std::string(splitter_.split(line, ',')[0].substr(1)));  // quoted by a spreadsheet
        } else if (header_.empty() && is_row(line)) {
            // A spreadsheet has sorted the header in among the rows.
            width_ = column_names.size();
            std::iota(columns_.begin(), columns_.end(), 0);
            has_early_rows_ = true;
            budget_at_ = width_;
            parse_row(splitter_.split(line, separator_ = guess_separator(line)));
        } else if (header_.empty() || is_another_header(line)) {
            parse_header(line);
        } else {
            parse_row(splitter_.split(line, separator_));
        }
    }

    bool has_header() const { return !header_.empty(); }

    /// A receiver that is killed before any packet comes has not named the columns.
    bool is_an_empty_log() const { return has_version_ && !has_early_rows_ && titles_ == 0; }

private:
    std::size_t fields_in(std::string_view line) {
        return std::ranges::count_if(splitter_.split(line, guess_separator(line)),
                                     [](auto f) { return !f.empty(); });
    }

    /// The columns are named again when the first budget comes.
    bool is_another_header(std::string_view line) {
        return line.find(column_names[3]) != std::string_view::npos &&
               line.find(column_names[4]) != std::string_view::npos && !is_row(line);
    }

    bool is_row(std::string_view line) {
        const auto& fields = splitter_.split(line, guess_separator(line));
        return fields.size() >= column_names.size() &&
               std::all_of(&fields[1], &fields[6],
                           [](auto f) { return field_number(f).has_value(); });
    }

    void parse_header(std::string_view line) {
        separator_ = guess_separator(line);
        std::string lower(line);
        std::ranges::transform(lower, lower.begin(),
                               [](unsigned char c) { return std::tolower(c); });
        const auto& fields = splitter_.split(lower, separator_);
        const bool is_title = std::ranges::find_first_of(fields, column_names) == fields.end();
        if (is_title && ++titles_ <= 5) {
            return;
        }
        for (std::size_t i = 0; i < column_names.size(); ++i) {
            columns_[i] = static_cast<std::size_t>(std::ranges::find(fields, column_names[i]) -
                                                   fields.begin());
            if (columns_[i] == fields.size()) {
                throw InputError(
                    "this is not a log of `hoplax recv`: its first row should name the "
                    "columns, and lacks \"{}\"",
                    column_names[i]);
            }
        }
        if (const auto budget = std::ranges::find(fields, budget_column); budget != fields.end()) {
            budget_at_ = budget - fields.begin();
        } else if (has_early_rows_ && fields.size() > width_ && !fields[width_].empty()) {
            throw InputError("a column has been added, so the names must come before the rows");
        }
        if (has_early_rows_ &&
            (!std::ranges::is_sorted(columns_) || columns_.back() + 1 != width_)) {
            throw InputError(
                "the columns have been moved, so their names must come before the rows");
        }
        width_ = std::ranges::max(columns_) + 1;
        header_ = line;
    }

    void parse_row(const std::vector<std::string_view>& fields) {
        if (fields.size() < width_) {
            throw InputError("the row has {} fields, not {}", fields.size(), width_);
        }
        const auto integer = [&](std::size_t column, std::int64_t least, std::int64_t most) {
            return integer_in(fields[columns_[column]], column_names[column], least, most);
        };
        const auto time = [&](std::size_t column) {
            return WallTime(Duration(integer(column, 0, largest)));
        };
        sink_.arrival(
            without_guard(fields[columns_[0]]),
            {static_cast<std::uint64_t>(integer(1, 0, most_packets)), time(2), time(3), time(4),
             static_cast<std::uint32_t>(integer(5, 0, 65'535)),
             fields[columns_[6]].empty() ? std::nullopt : std::optional<int>(integer(6, -128, 127)),
             budget_in(fields)});
    }

    std::optional<Budget> budget_in(const std::vector<std::string_view>& fields) const {
        if (!budget_at_ || *budget_at_ >= fields.size() || fields[*budget_at_].empty()) {
            return std::nullopt;
        }
        return Budget(integer_in(fields[*budget_at_], budget_column, Budget::min().count(),
                                 Budget::max().count()));
    }

    void parse_remark(std::string_view text) {
        has_version_ |= trimmed(text).starts_with("hoplax-log ");
        log_text::read_remark(text, sink_);
    }

    LogSink& sink_;
    FieldSplitter splitter_;
    std::string header_;
    char separator_ = ',';
    std::array<std::size_t, column_names.size()> columns_{};
    std::size_t width_ = 0;
    std::optional<std::size_t> budget_at_;
    int titles_ = 0;
    bool has_version_ = false;
    bool has_early_rows_ = false;
};

}  // namespace

void read_log(const std::string& path, LogSink& sink, Notes& notes) {
    LineReader lines{InputFile(path)};
    LogParser parser(sink);
    bool cut_off = false;
    while (const auto line = lines.next()) {
        try {
            parser.parse(trimmed(*line));
        } catch (const InputError& error) {
            cut_off = !lines.line_was_ended() && parser.has_header();
            if (!cut_off) {
                throw InputError("{}: {}", lines.where(), error.what());
            }
        }
    }
    if (!parser.has_header() && !parser.is_an_empty_log()) {
        throw InputError("{} is not a log of `hoplax recv`: it has no row that names the columns",
                         path);
    }
    if (cut_off || lines.file().cut_off()) {
        notes.emplace_back("the log is cut off; its whole rows were read");
    }
}

}  // namespace hoplax
