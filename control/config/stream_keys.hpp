#pragma once

#include "control/config/stream_settings.hpp"
#include "text/node.hpp"

/// The keys about streams.
namespace hoplax {

StreamSettings read_stream_settings(const Node& table);

/// "80%", as a number up to 1.
double parse_share(std::string_view text);

/// The key `reservable` of a port or a link that has this `rate`, if that is known. Where
/// `rate_is_auto`, the NIC tells it later.
std::optional<Portion> read_reservable(const Node& table, std::optional<Rate> rate,
                                       bool rate_is_auto);

}  // namespace hoplax
