#pragma once

#include "os/line_reader.hpp"
#include "text/csv.hpp"
#include "tools/trace/text_fields.hpp"
#include "tools/trace/time_column.hpp"
#include "tools/trace/tool_lines.hpp"

namespace hoplax {

/// The rows of a text trace, with its title, header and separator worked out.
class TextRows {
public:
    TextRows(InputFile file, const TextOptions& options);

    std::optional<TextRow> next();

    /// The options that were given, and for the rest what the file has said.
    const TextOptions& options() const { return options_; }
    const std::string& path() const { return lines_.file().path(); }

    bool are_video_frames() const { return are_video_frames_; }

    void add_notes(Notes& notes) const;

private:
    using Fields = std::vector<std::string_view>;

    std::optional<TextRow> read_line(std::string_view line);
    bool starts_data(std::string_view line);
    void remember_header(std::string_view line, bool is_comment);
    void settle_columns(const Fields& fields);
    std::optional<TextRow> read_row(const Fields& fields);
    std::string flow_in(const Fields& fields) const;
    std::optional<long double> size_in(std::string_view text);
    std::uint32_t payload_size(const Fields& fields, std::string_view info, bool is_ipv6);

    LineReader lines_;
    FieldSplitter splitter_;
    TextOptions options_;
    bool sizes_were_given_;
    bool columns_were_given_;
    bool sizes_are_grouped_ = false;
    TextHeader header_;
    /// The last comment before the data that could be one.
    TextHeader header_in_comment_;
    TimeColumn times_;
    std::optional<ToolLines> tool_;
    std::string header_line_;
    std::string doubtful_title_;
    char separator_ = 0;
    std::size_t width_ = 0;
    std::size_t titles_ = 0;
    std::size_t not_udp_ = 0;
    std::size_t sizes_assumed_ = 0;
    bool are_video_frames_ = false;
    bool cut_off_ = false;
};

}  // namespace hoplax
