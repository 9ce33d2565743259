#pragma once

#include "tools/report/log.hpp"

/// The lines of a log that start with '#', and the numbers that those and the rows share.
namespace hoplax::log_text {

/// Keeps differences of times, and counts of packets, from overflowing.
inline constexpr std::int64_t largest = (std::int64_t{1} << 62) - 1;
inline constexpr std::int64_t most_packets = std::int64_t{1} << 40;

/// Throws InputError, with the field's `name`.
std::int64_t integer_in(std::string_view field, std::string_view name, std::int64_t least,
                        std::int64_t most);

/// `text` follows the '#'. One of an unknown kind is a comment.
void read_remark(std::string_view text, LogSink& sink);

}  // namespace hoplax::log_text
