#include "tools/trace/text_rows.hpp"

#include <algorithm>
#include <cmath>

#include "os/error.hpp"

namespace hoplax {
namespace {

constexpr std::size_t max_titles = 20;

bool is_time(std::string_view field) {
    return field_number(field) || field_clock_time(field);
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
    : lines_(std::move(file)), options_(options), sizes_were_given_(options.sizes) {}

std::optional<TextRows::Row> TextRows::next() {
    while (const auto read = lines_.next()) {
        const std::string_view line = trimmed(*read);
        if (line.find('\0') != std::string_view::npos) {
            throw InputError("{} is neither text, pcap nor pcapng; save it as one of these",
                             path());
        }
        const std::string_view bare = line.substr(line.starts_with('"') ? 1 : 0);
        if (bare.starts_with('#') || bare.starts_with('%') || bare.starts_with("//")) {
            remember_header(bare.substr(std::min(bare.find_first_not_of("#%/"), bare.size())),
                            true);
        } else if (line.find_first_not_of(",;\t\"\x1a") != std::string_view::npos &&
                   line != header_line_ && (separator_ != 0 || starts_data(line))) {
            try {
                if (auto row = read_row(splitter_.split(line, separator_))) {
                    return row;
                }
            } catch (const InputError& error) {
                cut_off_ = !lines_.line_was_ended() &&
                           width_of(splitter_.split(line, separator_)) < width_;
                if (!cut_off_) {
                    throw InputError("{}: {}", lines_.where(), error.what());
                }
            }
        }
    }
    return std::nullopt;
}

bool TextRows::starts_data(std::string_view line) {
    const char separator = guess_separator(line);
    const Fields fields = splitter_.split(line, separator);
    const std::size_t width = width_of(fields);
    const auto times = static_cast<std::size_t>(std::ranges::count_if(fields, is_time));
    const bool placed =
        options_.columns || (header_.names_time_and_size() && header_.columns == width);
    // A row with a fault must be refused, and not be skipped as a title.
    const bool follows_header =
        !header_line_.empty() && header_.names_time_and_size() && header_.columns == width;
    if ((times >= 1 && follows_header) || (times >= 2 && (placed || is_time(fields[0]))) ||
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
    if (!options_.sizes && fits) {
        options_.sizes = header_.hints.sizes;
    }
    if (!fits) {
        header_ = {};
    }
    if (options_.columns->time < fields.size() &&
        field_clock_time(fields[options_.columns->time])) {
        options_.time_unit = std::chrono::seconds(1);
    }
}

std::optional<TextRows::Row> TextRows::read_row(const Fields& fields) {
    const auto [time_at, size_at] = *options_.columns;
    if (width_of(fields) <= std::max(time_at, size_at) ||
        (width_ == 2 && width_of(fields) > 2 && !fields[2].starts_with('#'))) {
        throw InputError("the line has {} columns, where {} are expected{}", width_of(fields),
                         std::max({width_, time_at + 1, size_at + 1}),
                         separator_ == ',' && width_of(fields) > 2
                             ? "; with decimal commas, separate by semicolons"
                             : "");
    }
    const auto field = [&](std::optional<std::size_t> at) {
        return at && *at < fields.size() ? fields[*at] : std::string_view();
    };
    if (is_not_udp(field(header_.protocol))) {
        ++not_udp_;
        return std::nullopt;
    }
    auto time = field_number(fields[time_at]);
    time = time ? time : field_clock_time(fields[time_at]);
    if (!time) {
        throw InputError("\"{}\" is not a time", fields[time_at].substr(0, 40));
    }
    const std::string_view source = field(header_.source);
    return Row{
        source.empty() ? "" : flow_of(source, field(header_.destination), field(header_.info)),
        *time,
        payload_size(fields, field(header_.info), source.find(':') != std::string_view::npos)};
}

std::uint32_t TextRows::payload_size(const Fields& fields, std::string_view info, bool is_ipv6) {
    std::string_view text = fields[options_.columns->size];
    long double headers = 0;
    if (const auto at = info.find(" Len="); at != std::string_view::npos && !sizes_were_given_) {
        text = info.substr(at + 5);
        text = text.substr(0, text.find_first_not_of("0123456789"));
    } else if (options_.sizes.value_or(TextOptions::Sizes::payload) !=
               TextOptions::Sizes::payload) {
        headers = (is_ipv6 ? 48 : 28) + (options_.sizes == TextOptions::Sizes::frame ? 14 : 0);
        sizes_assumed_ += sizes_were_given_ ? 0 : 1;
    }
    const auto size = field_number(text);
    const auto mark = text.find_first_of(".,");
    if (size && mark != std::string_view::npos && text.size() - mark == 4 && *size < 66) {
        throw InputError(
            "the size \"{}\" may have a thousands separator; write sizes as plain digits, "
            "or name the columns with --columns TIME,SIZE",
            text);
    }
    if (!size || *size != std::floor(*size) || *size < headers || *size - headers > max_payload) {
        throw InputError(
            "\"{}\" is not a size from {} to {} bytes; if the columns are in another order, "
            "name them with --columns TIME,SIZE",
            text.substr(0, 40), headers, max_payload + headers);
    }
    return static_cast<std::uint32_t>(*size - headers);
}

void TextRows::add_notes(Notes& notes) const {
    if (cut_off_ || lines_.file().cut_off()) {
        notes.emplace_back("the file is cut off; its whole rows were read");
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
            options_.sizes == TextOptions::Sizes::ip ? "IP packets" : "Ethernet frames"));
    }
}

}  // namespace hoplax
