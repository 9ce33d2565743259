#pragma once

#include "os/line_reader.hpp"
#include "text/csv.hpp"
#include "tools/trace/text_fields.hpp"

namespace hoplax {

/// The rows of a text trace, with its title, header and separator worked out.
class TextRows {
public:
    struct Row {
        std::string flow;
        /// As written: it may be a gap, and has no unit yet.
        long double time;
        std::uint32_t payload_size;
    };

    TextRows(InputFile file, const TextOptions& options);

    std::optional<Row> next();

    /// The options that were given, and for the rest what the file has said.
    const TextOptions& options() const { return options_; }
    const std::string& path() const { return lines_.file().path(); }

    void add_notes(Notes& notes) const;

private:
    using Fields = std::vector<std::string_view>;

    bool starts_data(std::string_view line);
    void remember_header(std::string_view line, bool is_comment);
    void settle_columns(const Fields& fields);
    std::optional<Row> read_row(const Fields& fields);
    std::uint32_t payload_size(const Fields& fields, std::string_view info, bool is_ipv6);

    LineReader lines_;
    FieldSplitter splitter_;
    TextOptions options_;
    bool sizes_were_given_;
    TextHeader header_;
    std::string header_line_;
    std::string doubtful_title_;
    char separator_ = 0;
    std::size_t width_ = 0;
    std::size_t titles_ = 0;
    std::size_t not_udp_ = 0;
    std::size_t sizes_assumed_ = 0;
    bool cut_off_ = false;
};

}  // namespace hoplax
