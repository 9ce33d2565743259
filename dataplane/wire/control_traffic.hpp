#pragma once

#include "dataplane/wire/contents.hpp"

/// The protocols that keep the network itself running: routing, BFD, time, and finding neighbours.
/// Anyone can choose a source port, so a service is told by the port on this router's side.
namespace hoplax::control_traffic {

/// ARP, or IPv6's neighbour discovery.
bool finds_neighbours(const Contents& frame);

/// For a frame that came in. If it is IP unicast, the caller has seen that it is for this router.
/// Answers to the router's own clients do not count, since they look like any other packet.
bool is_for_a_service(const Contents& frame);

/// For a frame that this router made: its queue in the control class, if it is of that class.
///
/// The queues take turns. Each protocol has its own, so that what a host can provoke,
/// such as solicitations or NTP answers, delays only its like. Pings count too, as they discover
/// hop counts.
std::optional<std::uint8_t> queue_for(std::span<std::uint8_t> frame);

}  // namespace hoplax::control_traffic
