#include "control/config/timing_keys.hpp"

#include <charconv>

#include "ipopt/hop_by_hop.hpp"

namespace hoplax {
namespace {

using namespace std::chrono_literals;

Duration parse_offset(std::string_view text) {
    const bool is_behind = text.starts_with('-');
    const Duration size =
        parse_duration(text.substr(is_behind || text.starts_with('+') ? 1 : 0), 0s, 4h);
    return is_behind ? -size : size;
}

double parse_drift(std::string_view text) {
    if (text.size() > 3 && same_letters(text.substr(text.size() - 3), "ppm")) {
        text.remove_suffix(text[text.size() - 4] == ' ' ? 4 : 3);
    }
    return parse_number(text.substr(text.starts_with('+') ? 1 : 0), -1000, 1000);
}

}  // namespace

Budget budget_for(Duration deadline) {
    if (deadline > 35min) {
        throw InputError("a budget holds up to 35min, and the deadline is {}",
                         duration_text(deadline));
    }
    return std::chrono::floor<Budget>(deadline);
}

std::uint8_t parse_ipv6_option(std::string_view text) {
    const bool is_hex = same_letters(text.substr(0, 2), "0x");
    const std::string_view digits = text.substr(is_hex ? 2 : 0);
    int type = 0;
    if (std::from_chars(digits.begin(), digits.end(), type, is_hex ? 16 : 10).ptr != digits.end() ||
        !hop_by_hop::may_be_type(type)) {
        throw InputError(
            "\"{}\" cannot be the option's type; those that may be skipped and changed are 0x20 to "
            "0x3f, and 0x26 and 0x31 are taken",
            type == 0 ? std::string(text) : fmt::format("{:#x}", type));
    }
    return static_cast<std::uint8_t>(type);
}

Timing read_timing(const Node& table) {
    Timing timing = Timing::deadline;
    table.read("timing", timing, timing_names);
    if (timing == Timing::budget) {
        table.at("deadline").as([](const std::string& text) {
            return budget_for(parse_duration(text));
        });
    }
    return timing;
}

std::optional<Timing> read_port_timing(const Node& table) {
    constexpr std::array names{timing_names[0], timing_names[1], std::string_view("keep")};
    const Node* key = table.find("timing");
    const std::size_t place = key != nullptr ? key->as(parse_choice, names) : timing_names.size();
    return place < timing_names.size() ? std::optional(static_cast<Timing>(place)) : std::nullopt;
}

ClockError read_clock_error(const Node& table, const std::string& suffix) {
    const Node* offset = table.find("clock_offset" + suffix);
    const Node* drift = table.find("clock_drift" + suffix);
    return {offset != nullptr ? offset->as(parse_offset) : 0s,
            drift != nullptr ? drift->as(parse_drift) : 0};
}

std::string clock_error_lines(const ClockError& error) {
    return fmt::format("clock_offset = \"{}ns\"\nclock_drift = {:f}\n", error.offset.count(),
                       error.drift_ppm);
}

}  // namespace hoplax
