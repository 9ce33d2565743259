#include "tools/trace/tool_lines.hpp"

#include <algorithm>
#include <utility>

#include "os/error.hpp"
#include "text/csv.hpp"
#include "tools/trace/text_fields.hpp"

namespace hoplax {
namespace {

using LineWords = std::vector<std::string_view>;

std::optional<long double> any_time(std::string_view word) {
    return word.find(':') != std::string_view::npos ? field_clock_time(word) : field_number(word);
}

/// `tcpdump -tttt` has a date first, and `-#` a number.
std::optional<long double> leading_time(const LineWords& words) {
    if (words.size() < 3) {
        return std::nullopt;
    }
    const auto dated = words[0].size() == 10 && words[0][4] == '-'
                           ? field_clock_time(fmt::format("{} {}", words[0], words[1]))
                           : std::nullopt;
    const bool is_numbered = words[0].find_first_of(".:") == std::string_view::npos;
    return dated ? dated : any_time(words[is_numbered && field_number(words[0]) ? 1 : 0]);
}

/// MGEN and D-ITG write "key>value", and D-ITG puts spaces before the value.
std::string_view value_after(const LineWords& words, std::string_view key) {
    for (std::size_t i = 0; i < words.size(); ++i) {
        if (words[i].starts_with(key)) {
            return words[i] == key && i + 1 < words.size() ? words[i + 1]
                                                           : words[i].substr(key.size());
        }
    }
    return {};
}

/// From "ADDRESS" `mark` "PORT".
std::string endpoint_in(std::string_view word, char mark) {
    const std::size_t at = std::min(word.rfind(mark), word.size());
    const std::string_view address = word.substr(0, at);
    const bool is_ipv6 = address.find(':') != std::string_view::npos;
    return fmt::format("{}{}{}:{}", is_ipv6 ? "[" : "", address, is_ipv6 ? "]" : "",
                       word.substr(std::min(at + 1, word.size())));
}

std::uint32_t size_in(std::string_view word) {
    return static_cast<std::uint32_t>(parse_integer(word, 0, max_payload));
}

/// A receiver's log gives the times of sending too, and those are the trace.
TextRow generator_row(const LineWords& words, bool is_mgen) {
    const auto value = [&](std::string_view mgen, std::string_view ditg) {
        return value_after(words, is_mgen ? mgen : ditg);
    };
    const std::string_view sent = value("sent>", "txTime>");
    const auto time = any_time(sent.empty() ? words[0] : sent);
    if (!time) {
        throw InputError("the line has no time of sending");
    }
    const std::string_view source = value("src>", "Src>");
    return {fmt::format("{}>{} flow {}",
                        source.empty() ? fmt::format(":{}", value_after(words, "srcPort>"))
                                       : endpoint_in(source, '/'),
                        endpoint_in(value("dst>", "Dest>"), '/'), value("flow>", "Flow>")),
            *time, size_in(value("size>", "Size>"))};
}

bool is_mgen_event(const LineWords& words) {
    constexpr auto events =
        std::to_array<std::string_view>({"START", "LISTEN", "JOIN", "ON", "SEND", "RECV"});
    return words.size() >= 2 && any_time(words[0]) && std::ranges::count(events, words[1]) != 0 &&
           (words[1] == "START" ? words.size() == 2 || words[2] == "Mgen"
                                : words.back().find('>') != std::string_view::npos);
}

}  // namespace

bool ToolLines::recognise(std::string_view line) {
    FieldSplitter splitter;
    const LineWords& words = splitter.split(line, ' ');
    const auto is_tcpdumps = [](std::string_view word) {
        return word == "ARP," || word == "ethertype" || word == "(tos" || word == "(flowlabel" ||
               word == "(hlim" || word == ">";
    };
    return line.starts_with("Flow>") || is_mgen_event(words) ||
           (line.find_first_of("\t\";") == std::string_view::npos && leading_time(words) &&
            std::ranges::any_of(words, is_tcpdumps) &&
            (line.find(": ") != std::string_view::npos ||
             line.find(", ") != std::string_view::npos));
}

std::optional<TextRow> ToolLines::read(std::string_view line) {
    FieldSplitter splitter;
    const LineWords& words = splitter.split(line, ' ');
    const bool is_mgen = words.size() > 2 && (words[1] == "SEND" || words[1] == "RECV");
    if (is_mgen || line.starts_with("Flow>")) {
        const bool is_udp = !is_mgen || value_after(words, "proto>") != "TCP";
        ++packets_;
        udp_ += is_udp ? 1 : 0;
        return is_udp ? std::optional(generator_row(words, is_mgen)) : std::nullopt;
    }
    return is_mgen_event(words) || line.find("proto>") != std::string_view::npos ||
                   line.ends_with(" STOP") || line.find(" flow>") != std::string_view::npos
               ? std::nullopt
               : read_tcpdump(words);
}

std::optional<TextRow> ToolLines::read_tcpdump(const LineWords& words) {
    if (const auto time = leading_time(words)) {
        open_time_ = time;
        ++packets_;
    }
    // SOURCE > DESTINATION: [a checksum's verdict] UDP, length N
    const auto udp = std::find(words.rbegin(), words.rend(), "UDP,");
    const auto arrow = std::find(udp, words.rend(), ">");
    if (!open_time_ || words.rend() - arrow < 2 || udp - words.rbegin() < 2 ||
        udp[-1] != "length") {
        return std::nullopt;
    }
    ++udp_;
    const std::string_view destination = arrow[-1].substr(0, arrow[-1].size() - 1);
    return TextRow{endpoint_in(arrow[1], '.') + '>' + endpoint_in(destination, '.'),
                   *std::exchange(open_time_, std::nullopt), size_in(udp[-2])};
}

void ToolLines::add_notes(Notes& notes) const {
    if (packets_ != udp_) {
        notes.push_back(fmt::format(
            "{} packets are left out, as they are not shown as UDP; `tcpdump -q` shows DNS, RTP "
            "and the like so too",
            packets_ - udp_));
    }
}

}  // namespace hoplax
