#pragma once

#include <span>

#include "tools/trace/text_options.hpp"

/// What the pieces of a text trace mean.
namespace hoplax {

/// Takes a comma for a decimal point too. Wide enough for nanoseconds since 1970.
std::optional<long double> field_number(std::string_view field);

/// Seconds, from "14:03:07.25" or "2026-01-31 14:03:07.25".
std::optional<long double> field_clock_time(std::string_view field);

/// Such as "#N/A" or "####", which a spreadsheet shows in place of a number.
bool is_error_cell(std::string_view field);

/// "I", "P", "B", "IDR" or "H", as a trace of video frames has them.
bool is_frame_type(std::string_view field);

char guess_separator(std::string_view line);

/// What a line says if it is taken for the columns' names.
struct TextHeader {
    static TextHeader read(std::span<const std::string_view> fields);

    bool names_time_and_size() const { return time && size; }

    std::size_t columns = 0;
    std::optional<std::size_t> time;
    std::optional<std::size_t> size;
    /// What the names say of how to read the two.
    TextOptions hints;

    /// In one unit of the size.
    long double bytes = 1;

    // These tell flows apart.
    std::optional<std::size_t> source;
    std::optional<std::size_t> destination;
    std::optional<std::size_t> source_port;
    std::optional<std::size_t> destination_port;
    std::optional<std::size_t> flow;

    // As in Wireshark's export.
    std::optional<std::size_t> protocol;
    std::optional<std::size_t> info;
};

}  // namespace hoplax
