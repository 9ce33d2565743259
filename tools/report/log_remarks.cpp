#include "tools/report/log_remarks.hpp"

#include <charconv>
#include <ranges>

#include "os/address.hpp"
#include "os/error.hpp"
#include "os/line_reader.hpp"
#include "text/csv.hpp"

namespace hoplax::log_text {
namespace {

/// Those that end in a word, after the flow.
void parse_word(std::string_view kind, std::string_view text, LogSink& sink) {
    const std::string_view flow = text.substr(0, text.rfind(' '));
    if (kind == "timing" && text.substr(flow.size()) == " budget") {
        sink.fact(from_csv_word(flow), flow_fact::SendsBudgets{});
    } else if (kind == "side" && text.substr(flow.size()) == " sender") {
        sink.fact(from_csv_word(flow), flow_fact::SendersSide{});
    } else if (kind == "times" && text.substr(flow.size()) == " relative") {
        sink.fact(from_csv_word(flow), flow_fact::RelativeTimes{});
    } else if (kind == "via" && text.substr(flow.size()) == " gateway") {
        sink.fact(from_csv_word(flow), flow_fact::Relayed{});
    } else if (kind == "codec" && flow.size() < text.size()) {
        sink.fact(from_csv_word(flow), flow_fact::Codec{std::string(text.substr(flow.size() + 1))});
    }
}

/// As a receiver names a flow that has not named itself.
bool is_address(std::string_view name) {
    return name.starts_with('[') ? IpAddress::parse(name.substr(1, name.find(']') - 1)).has_value()
                                 : Ipv4Address::parse(name.substr(0, name.find(':'))).has_value();
}

/// Earlier releases took these for comments, so one that does not fit still is.
void parse_fact(std::string_view kind, std::string_view text, LogSink& sink) {
    std::vector<std::int64_t> numbers(kind == "played" ? 4 : kind == "lateness" ? 3 : 1);
    for (std::int64_t& place : std::views::reverse(numbers)) {
        const auto space = text.rfind(' ');
        const auto number = to_number(text.substr(space + 1));
        const double least = kind == "played" && &place == &numbers[1] ? -1e15 : 0;
        if (space == std::string_view::npos || !number || *number < least || *number > 1e15) {
            return;
        }
        place = static_cast<std::int64_t>(*number);
        text = text.substr(0, space);
    }
    FlowFact fact = flow_fact::Id{static_cast<std::uint32_t>(numbers[0])};
    if (kind == "due") {
        fact = flow_fact::Due{static_cast<std::uint64_t>(std::min(numbers[0], most_packets))};
    } else if (kind == "unheard") {
        fact = flow_fact::Unheard{static_cast<std::uint64_t>(std::min(numbers[0], most_packets))};
    } else if (kind == "lateness") {
        fact = SenderLateness{Duration(numbers[0]), Duration(numbers[1]), Duration(numbers[2])};
    } else if (kind == "played") {
        fact = flow_fact::Played{Duration(numbers[0]), Duration(numbers[1]),
                                 static_cast<std::uint64_t>(numbers[2]),
                                 static_cast<std::uint64_t>(numbers[3])};
    }
    sink.fact(from_csv_word(text), fact);
}

}  // namespace

std::int64_t integer_in(std::string_view field, std::string_view name, std::int64_t least,
                        std::int64_t most) {
    std::int64_t value = 0;
    const auto [end, error] = std::from_chars(field.begin(), field.end(), value);
    if (error != std::errc() || end != field.end() || value < least || value > most) {
        const bool rounded = field.find("E+") != std::string_view::npos ||
                             field.find("e+") != std::string_view::npos;
        throw InputError("{} is \"{}\", {}", name, field.substr(0, 40),
                         rounded ? "which a spreadsheet has rounded; use the log as `recv` wrote it"
                                 : fmt::format("not a whole number from {} to {}", least, most));
    }
    return value;
}

void read_remark(std::string_view text, LogSink& sink) {
    text = trimmed(text.substr(0, text.find_last_not_of(",;\t ") + 1));
    const std::string_view kind = text.substr(0, text.find_first_of(" \t"));
    text = trimmed(text.substr(kind.size()));
    if (const auto space = text.find(' '); kind == "name" && space != std::string_view::npos) {
        if (const std::string_view address = text.substr(0, space); is_address(address)) {
            sink.fact(address, flow_fact::Name{from_csv_word(text.substr(space + 1))});
        }
        return;
    }
    parse_word(kind, text, sink);
    if (text.empty() || std::isdigit(static_cast<unsigned char>(text.back())) == 0) {
        return;
    }
    const auto take_last = [&](std::int64_t least, std::int64_t most) {
        const std::string_view last = text.substr(text.find_last_of(" \t") + 1);
        text = trimmed(text.substr(0, text.size() - last.size()));
        return integer_in(last, fmt::format("a number of \"# {}\"", kind), least, most);
    };
    if (kind == "hoplax-log" && text != "1") {
        throw InputError("the log is of version {}; a newer hoplax can read it", text);
    }
    if (kind == "overflows") {
        sink.overflows(static_cast<std::uint64_t>(take_last(0, largest)));
    } else if (kind == "sent") {
        const auto packets = static_cast<std::uint64_t>(take_last(0, most_packets));
        sink.sent(from_csv_word(text), packets);
    } else if (kind == "clock" || kind == "final-clock") {
        ClockOffset clock;
        clock.bound = Duration(take_last(0, largest / 2));
        clock.drift = take_last(-100'000'000, 100'000'000);
        clock.offset = Duration(take_last(-largest / 2, largest / 2));
        clock.at = WallTime(Duration(take_last(0, largest)));
        kind == "clock" ? sink.clock(from_csv_word(text), clock)
                        : sink.fact(from_csv_word(text), flow_fact::FinalClock{clock});
    } else if (kind == "due" || kind == "unheard" || kind == "id" || kind == "lateness" ||
               kind == "played") {
        parse_fact(kind, text, sink);
    }
}

}  // namespace hoplax::log_text
