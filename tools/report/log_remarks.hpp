#pragma once

#include "tools/report/log.hpp"

/// The text of a log: its columns, its numbers, and the remarks, which start with '#'.
namespace hoplax::log_text {

inline constexpr auto column_names = std::to_array<std::string_view>(
    {"flow", "seq", "sent_ns", "received_ns", "deadline_ns", "size", "hops_left"});
/// It comes last, in a log that has budgets.
inline constexpr std::string_view budget_column = "budget_left_us";

/// Keeps differences of times, and counts of packets, from overflowing.
inline constexpr std::int64_t largest = (std::int64_t{1} << 62) - 1;
inline constexpr std::int64_t most_packets = std::int64_t{1} << 40;

/// Throws InputError, with the field's `name`.
std::int64_t integer_in(std::string_view field, std::string_view name, std::int64_t least,
                        std::int64_t most);

/// `text` follows the '#'. One of an unknown kind is a comment.
void read_remark(std::string_view text, LogSink& sink);

}  // namespace hoplax::log_text
