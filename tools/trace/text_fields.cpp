#include "tools/trace/text_fields.hpp"

#include <algorithm>
#include <cmath>
#include <ctime>

#include "text/csv.hpp"

namespace hoplax {
namespace {

using namespace std::chrono_literals;

/// A column's name as lower-case words.
class Words {
public:
    explicit Words(std::string_view name) {
        for (const unsigned char c : name) {
            const bool letter = std::isalpha(c) != 0 || c >= 0x80;
            if (letter || !text_.ends_with(' ')) {
                text_ += letter ? static_cast<char>(std::tolower(c)) : ' ';
            }
        }
        text_ += text_.ends_with(' ') ? "" : " ";
    }

    bool has(std::initializer_list<std::string_view> words) const {
        return std::ranges::any_of(words, [&](std::string_view word) {
            return text_.find(' ' + std::string(word) + ' ') != std::string::npos;
        });
    }

    bool is(std::string_view word) const { return text_ == ' ' + std::string(word) + ' '; }

private:
    std::string text_ = " ";
};

std::optional<Duration> unit_in(const Words& name) {
    if (name.has({"ns", "nsec", "nanos", "nanosecond", "nanoseconds"})) {
        return 1ns;
    }
    if (name.has({"us", "usec", "\u00b5s", "\u03bcs", "micros", "microsecond", "microseconds"})) {
        return 1us;
    }
    if (name.has({"ms", "msec", "millis", "millisecond", "milliseconds"})) {
        return 1ms;
    }
    return name.has({"s", "sec", "secs", "seconds"}) ? std::optional<Duration>(1s) : std::nullopt;
}

/// These words mean other things too, so they count only in the name of a time.
std::optional<Duration> long_unit_in(const Words& name) {
    if (name.has({"min", "mins", "minute", "minutes"})) {
        return 1min;
    }
    if (name.has({"h", "hr", "hrs", "hour", "hours"})) {
        return 1h;
    }
    return name.has({"day", "days"}) && !name.has({"of"}) ? std::optional<Duration>(24h)
                                                          : std::nullopt;
}

long double bytes_in(const Words& name) {
    const long double times =
        name.has({"kib"})
            ? 1024
            : (name.has({"kb", "kbyte", "kbytes", "kbit", "kbits", "kilobytes"}) ? 1000 : 1);
    return name.has({"bit", "bits", "kbit", "kbits"}) ? times / 8 : times;
}

void read_time_name(TextHeader& header, std::size_t column, const Words& name) {
    const bool gaps =
        name.has({"gap", "gaps", "delta", "dt", "iat", "ipg", "interval", "interarrival", "inter"});
    const bool times =
        name.has({"time", "times", "timestamp", "ts", "t", "epoch", "offset", "arrival", "sent"});
    const bool first =
        !header.time && (gaps || times || unit_in(name) || name.has({"minutes", "hours"}));
    if (first || (times && !gaps && header.hints.times == TextOptions::Times::gaps)) {
        header.time = column;
        header.hints.time_unit = unit_in(name) ? unit_in(name) : long_unit_in(name);
        header.hints.times.reset();
        if (gaps || times) {
            header.hints.times = gaps ? TextOptions::Times::gaps : TextOptions::Times::absolute;
        }
    }
}

void read_size_name(TextHeader& header, std::size_t column, const Words& name) {
    header.size = column;
    header.bytes = bytes_in(name);
    if (name.has({"payload", "data"})) {
        return;
    }
    if (name.has({"udp"})) {
        header.hints.sizes =
            name.has({"length", "len"}) ? std::optional(TextOptions::Sizes::udp) : std::nullopt;
    } else if (name.has({"frame", "ip"})) {
        header.hints.sizes = name.has({"ip"}) ? TextOptions::Sizes::ip : TextOptions::Sizes::frame;
    }
}

void read_flow_name(TextHeader& header, std::size_t column, const Words& name) {
    const bool is_port = name.has({"port", "srcport", "dstport", "sport", "dport"});
    const auto take = [&](std::optional<std::size_t>& place) { place = place.value_or(column); };
    if (name.has({"eth", "mac"}) || column == header.time || column == header.size) {
        return;
    }
    if (name.has({"source", "src", "saddr", "srcip", "srcport", "sport"})) {
        take(is_port ? header.source_port : header.source);
    } else if (name.has({"destination", "dest", "dst", "daddr", "dstip", "dstport", "dport"})) {
        take(is_port ? header.destination_port : header.destination);
    } else if (name.has({"flow", "stream", "ssrc", "direction", "dir"})) {
        take(header.flow);
    }
}

}  // namespace

std::optional<long double> field_number(std::string_view field) {
    if (field.empty() || field.size() > 64 ||
        field.find_first_not_of("0123456789+-.,eE") != std::string_view::npos) {
        return std::nullopt;
    }
    std::string text(field);
    std::ranges::replace(text, ',', '.');
    char* end = nullptr;
    const long double number = std::strtold(text.c_str(), &end);
    return *end == '\0' && std::isfinite(number) ? std::optional(number) : std::nullopt;
}

std::optional<long double> field_clock_time(std::string_view field) {
    std::string text(field.substr(0, field.ends_with('Z') ? field.size() - 1 : field.size()));
    for (const char* format : {"%Y-%m-%d %H:%M:", "%Y-%m-%dT%H:%M:", "%H:%M:"}) {
        std::tm parts{};
        parts.tm_year = 70;
        parts.tm_mday = 1;
        const char* rest = strptime(text.c_str(), format, &parts);
        if (const auto seconds = rest != nullptr ? field_number(rest) : std::nullopt) {
            return static_cast<long double>(timegm(&parts)) + *seconds;
        }
    }
    return std::nullopt;
}

bool is_error_cell(std::string_view field) {
    constexpr auto letters = "#ABCDEFGHIJKLMNOPQRSTUVWXYZ0/!?";
    return field.size() >= 3 && field[0] == '#' &&
           field.find_first_not_of(letters) == std::string_view::npos &&
           (field.find_first_of("#/!?", 1) != std::string_view::npos || field == "#NV");
}

bool is_frame_type(std::string_view field) {
    return field == "I" || field == "P" || field == "B" || field == "IDR" ||
           field == "H";  // EvalVid's
}

char guess_separator(std::string_view line) {
    FieldSplitter splitter;
    // "0,02 172" has a decimal comma, while "0, 172" and "0.02,172" do not.
    const auto spaced = splitter.split(line, ' ');
    if (spaced.size() > 1 && std::ranges::all_of(spaced, [](std::string_view field) {
            return field_number(field) && !field.ends_with(',') && !field.starts_with(',');
        })) {
        return ' ';
    }
    if (has_unquoted(line, ';') || has_unquoted(line, '|')) {
        return has_unquoted(line, ';') ? ';' : '|';
    }
    if (has_unquoted(line, '\t') && line.find(",\t") == std::string_view::npos) {
        return '\t';
    }
    return has_unquoted(line, ',') ? ',' : ' ';
}

TextHeader TextHeader::read(std::span<const std::string_view> fields) {
    std::vector<std::string> names;
    for (const std::string_view field : fields) {
        if (!names.empty() && (field.starts_with('(') || field.starts_with('[') ||
                               (names.back() == "Frame" && field == "No."))) {
            names.back().append(" ").append(field);  // a unit that a space cut off
        } else {
            names.emplace_back(field);
        }
    }
    while (!names.empty() && names.back().empty()) {
        names.pop_back();
    }
    TextHeader header;
    header.columns = names.size();
    for (std::size_t column = 0; column < names.size(); ++column) {
        const Words name(names[column]);
        if (!header.size && name.has({"size", "sizes", "length", "len", "bytes", "payload",
                                      "octets", "bits", "kbytes"})) {
            read_size_name(header, column, name);
        } else {
            read_time_name(header, column, name);
        }
        read_flow_name(header, column, name);
        header.protocol = name.is("protocol") ? column : header.protocol;
        header.info = name.is("info") ? column : header.info;
    }
    if (header.protocol && header.size && Words(names[*header.size]).is("length")) {
        header.hints.sizes = TextOptions::Sizes::frame;
    }
    return header;
}

}  // namespace hoplax
