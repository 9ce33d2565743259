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

/// For a frame that this router made. Its pings count too, as they discover hop counts.
bool is_from_a_service_or_client(const Contents& frame);

}  // namespace hoplax::control_traffic
