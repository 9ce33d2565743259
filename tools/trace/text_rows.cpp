#include "tools/trace/text_rows.hpp"

#include <algorithm>
#include <cmath>

#include "os/error.hpp"
#include "text/pattern.hpp"
#include "tools/trace/video_frames.hpp"

namespace hoplax {
namespace {

constexpr std::size_t max_titles = 20;

bool is_time(std::string_view field) {
    return TimeColumn::could_hold(field);
}

std::string_view field_at(const std::vector<std::string_view>& fields,
                          std::optional<std::size_t> at) {
    return at && *at < fields.size() ? fields[*at] : std::string_view();
}

/// A row whose first cell is "#N/A" is none.
bool starts_comment(std::string_view bare) {
    const std::size_t end = bare.find_first_of(",;\t \"|");
    const bool is_row = is_error_cell(bare.substr(0, end)) && end != std::string_view::npos &&
                        (bare[end] != ' ' ||
                         bare.find_first_not_of(" .,0123456789", end) == std::string_view::npos) &&
                        bare.find_first_of("0123456789", end) != std::string_view::npos;
    return (bare.starts_with('#') && !is_row) || bare.starts_with('%') || bare.starts_with("//");
}

/// Without the empty fields that a spreadsheet leaves at the end.
std::size_t width_of(const std::vector<std::string_view>& fields) {
    const auto last =
        std::find_if(fields.rbegin(), fields.rend(), [](auto f) { return !f.empty(); });
    return static_cast<std::size_t>(fields.rend() - last);
}

/// Of what Wireshark's protocol column commonly shows, those that do not run over UDP.
bool is_not_udp(std::string_view protocol) {
    constexpr auto prefixes = std::to_array<std::string_view>(
        {"TCP", "TLS", "SSL", "SSH", "HTTP", "FTP", "BGP", "SMB", "ICMP", "IGMP", "ARP", "IPv",
         "OSPF", "STP", "LLDP", "CDP", "VRRP"});
    return protocol != "HTTP3" &&
           std::ranges::any_of(prefixes, [&](auto prefix) { return protocol.starts_with(prefix); });
}

std::string endpoint(std::string_view address, std::string_view port) {
    const bool is_ipv6 = address.find(':') != std::string_view::npos;
    return fmt::format("{}{}{}{}{}", is_ipv6 ? "[" : "", address, is_ipv6 ? "]" : "",
                       port.empty() ? "" : ":", port);
}

/// Wireshark describes a plain UDP packet as "5000 > 2006 Len=172", with an arrow of some kind.
std::string flow_of(std::string_view source, std::string_view destination, std::string_view info) {
    FieldSplitter splitter;
    const auto& words = splitter.split(info, ' ');
    const bool has_ports = words.size() >= 4 && field_number(words[0]) && field_number(words[2]);
    return endpoint(source, has_ports ? words[0] : "") + '>' +
           endpoint(destination, has_ports ? words[2] : "");
}

}  // namespace

TextRows::TextRows(InputFile file, const TextOptions& options)
    : lines_(std::move(file)),
      options_(options),
      sizes_were_given_(options.sizes),
      columns_were_given_(options.columns) {}

std::optional<TextRow> TextRows::next() {
    while (const auto read = lines_.next()) {
        const std::string_view line = trimmed(*read);
        if (line.find('\0') != std::string_view::npos) {
            throw InputError("{} is neither text, pcap nor pcapng; save it as one of these",
                             path());
        }
        const std::string_view bare = line.substr(line.starts_with('"') ? 1 : 0);
        if (starts_comment(bare)) {
            remember_header(bare.substr(std::min(bare.find_first_not_of("#%/"), bare.size())),
                            true);
            continue;
        }
        if (separator_ == 0 && !tool_ && !header_.names_time_and_size() && !options_.columns &&
            ToolLines::recognise(line)) {
            tool_.emplace();
            options_.time_unit = std::chrono::seconds(1);
        }
        if (line.find_first_not_of(",;\t\"\x1a") != std::string_view::npos &&
            line != header_line_ && (separator_ != 0 || tool_ || starts_data(line))) {
            if (auto row = read_line(line)) {
                return row;
            }
        }
    }
    return std::nullopt;
}

std::optional<TextRow> TextRows::read_line(std::string_view line) {
    try {
        return tool_ ? tool_->read(line) : read_row(splitter_.split(line, separator_));
    } catch (const InputError& error) {
        cut_off_ = !lines_.line_was_ended() &&
                   (tool_ || width_of(splitter_.split(line, separator_)) < width_);
        if (!cut_off_) {
            throw InputError("{}: {}", lines_.where(), error.what());
        }
        return std::nullopt;
    }
}

bool TextRows::starts_data(std::string_view line) {
    char separator = guess_separator(line);
    if (line.find("\t\t") != std::string_view::npos &&
        std::ranges::any_of(splitter_.split(line, separator), is_frame_type)) {
        separator = ' ';  // the tabs only align the columns
    }
    const Fields fields = splitter_.split(line, separator);
    const std::size_t width = width_of(fields);
    const auto times = static_cast<std::size_t>(std::ranges::count_if(fields, is_time));
    are_video_frames_ = times >= 2 && std::ranges::any_of(fields, is_frame_type);
    if (are_video_frames_ && !header_.names_time_and_size() &&
        header_in_comment_.columns == width) {
        header_ = header_in_comment_;
    }
    const bool placed =
        options_.columns || (header_.names_time_and_size() && header_.columns == width);
    // A row with a fault must be refused, and not be skipped as a title.
    const bool follows_header =
        !header_line_.empty() && header_.names_time_and_size() && header_.columns == width;
    if ((times >= 1 && follows_header) ||
        (times >= 2 && (placed || are_video_frames_ || is_time(fields[0]))) ||
        (times >= 1 && width <= 2 && is_time(fields[0]))) {
        separator_ = separator;
        width_ = width;
        settle_columns(fields);
        return true;
    }
    if (++titles_ > max_titles) {
        throw InputError("{}: the first {} lines hold no time and size, such as 0.02,172", path(),
                         max_titles);
    }
    if (times >= 1 && (separator != ' ' || width == 2)) {
        doubtful_title_ = lines_.where();
    }
    remember_header(line, false);
    return false;
}

void TextRows::remember_header(std::string_view line, bool is_comment) {
    if (separator_ != 0) {
        return;
    }
    const TextHeader header = TextHeader::read(splitter_.split(line, guess_separator(line)));
    if (is_comment && header.names_time_and_size()) {
        header_in_comment_ = header;
    }
    // Prose in a comment may well speak of time and size, so there it must look like a header.
    if (is_comment ? header.names_time_and_size() && header.columns <= 3 && header_line_.empty()
                   : header.names_time_and_size() || !header_.names_time_and_size()) {
        header_ = header;
        header_line_ = is_comment ? "" : line;
    }
}

void TextRows::settle_columns(const Fields& fields) {
    const bool fits = header_.columns == width_;
    if (!options_.columns && header_.names_time_and_size() && fits) {
        options_.columns = {*header_.time, *header_.size};
    } else if (!options_.columns && width_ == 2) {
        const bool size_first = fits && (header_.size == 0 || header_.time == 1);
        options_.columns = {size_first ? 1U : 0U, size_first ? 0U : 1U};
    } else if (!options_.columns) {
        throw InputError(
            "{}: the line has {} columns, and no header says which are time and size; {}",
            lines_.where(), width_,
            width_ < 2 ? "a trace needs both"
                       : "name them with --columns TIME,SIZE, or with decimal commas separate by "
                         "semicolons");
    }
    if (!options_.time_unit && (fits || header_.names_time_and_size())) {
        options_.time_unit = header_.hints.time_unit;
    }
    if (fits ||
        (header_.names_time_and_size() && header_.hints.times == TextOptions::Times::gaps)) {
        options_.times = options_.times ? options_.times : header_.hints.times;
    }
    if (!options_.sizes && fits && !are_video_frames_) {
        options_.sizes = header_.hints.sizes;
    }
    if (!fits) {
        header_ = {.bytes = header_.names_time_and_size() ? header_.bytes : 1};
    } else if (header_.size != options_.columns->size) {
        header_.bytes = 1;
    }
    if (options_.columns->time < fields.size() &&
        field_clock_time(fields[options_.columns->time])) {
        options_.time_unit = std::chrono::seconds(1);
    }
}

std::optional<TextRow> TextRows::read_row(const Fields& fields) {
    const auto [time_at, size_at] = *options_.columns;
    if (width_of(fields) <= std::max(time_at, size_at) ||
        (width_ == 2 && width_of(fields) > 2 && !fields[2].starts_with('#'))) {
        throw InputError("the line has {} columns, where {} are expected{}", width_of(fields),
                         std::max({width_, time_at + 1, size_at + 1}),
                         separator_ == ',' && width_of(fields) > 2
                             ? "; with decimal commas, separate by semicolons"
                             : "");
    }
    if (is_not_udp(field_at(fields, header_.protocol))) {
        ++not_udp_;
        return std::nullopt;
    }
    const bool is_ipv6 = field_at(fields, header_.source).find(':') != std::string_view::npos;
    return TextRow{flow_in(fields), times_.read(fields[time_at], options_, separator_),
                   payload_size(fields, field_at(fields, header_.info), is_ipv6)};
}

std::string TextRows::flow_in(const Fields& fields) const {
    const auto field = [&](std::optional<std::size_t> at) { return field_at(fields, at); };
    std::string flow;
    if (header_.source_port || header_.destination_port) {
        flow = endpoint(field(header_.source), field(header_.source_port)) + '>' +
               endpoint(field(header_.destination), field(header_.destination_port));
    } else if (!field(header_.source).empty() || !field(header_.destination).empty()) {
        flow = flow_of(field(header_.source), field(header_.destination), field(header_.info));
    }
    return header_.flow ? fmt::format("{}{}{}", flow, flow.empty() ? "" : " ", field(header_.flow))
                        : flow;
}

/// Bytes and bits are whole, so "1,200" can only have its digits grouped. "1,000" leaves doubt.
std::optional<long double> TextRows::size_in(std::string_view text) {
    static const Pattern spaced("^[0-9]{1,3}(( |\u00a0|\u202f|')[0-9]{3})+$");
    const auto size = field_number(text);
    if (!size && text.size() < 20 && spaced.is_in(text)) {
        std::string digits(text);
        std::erase_if(digits, [](char c) { return c < '0' || c > '9'; });
        return field_number(digits);
    }
    const auto mark = text.find_first_of(".,");
    if (!size || mark == std::string_view::npos || text.size() - mark != 4 || header_.bytes > 1) {
        return size;
    }
    const bool is_surely_a_size = header_.size || header_.time || columns_were_given_;
    if (is_surely_a_size && *size >= 1 && (sizes_are_grouped_ || *size != std::floor(*size))) {
        sizes_are_grouped_ = true;
        return std::round(*size * 1000);
    }
    if (*size * header_.bytes < 66) {
        throw InputError(
            "the size \"{}\" may have a thousands separator; write sizes as plain digits{}", text,
            is_surely_a_size ? "" : ", or name the columns with --columns TIME,SIZE");
    }
    return size;
}

std::uint32_t TextRows::payload_size(const Fields& fields, std::string_view info, bool is_ipv6) {
    std::string_view text = fields[options_.columns->size];
    long double headers = 0;
    if (const auto at = info.find(" Len="); at != std::string_view::npos && !sizes_were_given_) {
        text = info.substr(at + 5);
        text = text.substr(0, text.find_first_not_of("0123456789"));
    } else if (options_.sizes.value_or(TextOptions::Sizes::payload) !=
               TextOptions::Sizes::payload) {
        const int ip = options_.sizes == TextOptions::Sizes::udp ? 0 : (is_ipv6 ? 40 : 20);
        headers = 8 + ip + (options_.sizes == TextOptions::Sizes::frame ? 14 : 0);
        sizes_assumed_ += sizes_were_given_ ? 0 : 1;
    }
    auto size = size_in(text);
    if (size && header_.bytes != 1) {
        size = std::ceil(*size * header_.bytes - 1e-6L);
    }
    const std::uint32_t most = are_video_frames_ ? VideoFrames::max_size : max_payload;
    if (!size || *size != std::floor(*size) || *size < headers || *size - headers > most) {
        throw InputError(
            "\"{}\" is not a size from {} to {} bytes; if the columns are in another order, "
            "name them with --columns TIME,SIZE",
            text.substr(0, 40), headers, most + headers);
    }
    return static_cast<std::uint32_t>(*size - headers);
}

void TextRows::add_notes(Notes& notes) const {
    if (cut_off_ || lines_.file().cut_off()) {
        notes.emplace_back("the file is cut off; its whole rows were read");
    }
    times_.add_notes(notes);
    if (tool_) {
        tool_->add_notes(notes);
    }
    if (!doubtful_title_.empty()) {
        notes.push_back(fmt::format(
            "{} has a number, but is not a time and a size, so it was taken for a title",
            doubtful_title_));
    }
    if (not_udp_ != 0) {
        notes.push_back(fmt::format("{} rows are left out, as they are not UDP", not_udp_));
    }
    if (sizes_assumed_ != 0) {
        notes.push_back(fmt::format(
            "by the header, the sizes of {} rows are those of {}, so the headers "
            "were taken off; --sizes says otherwise",
            sizes_assumed_,
            options_.sizes == TextOptions::Sizes::frame
                ? "Ethernet frames"
                : (options_.sizes == TextOptions::Sizes::ip ? "IP packets" : "UDP datagrams")));
    }
}

}  // namespace hoplax
