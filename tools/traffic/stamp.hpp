#pragma once

#include <vector>

#include "tools/traffic/inbox.hpp"

/// A stateless Session-Reflector of STAMP (RFC 8762) and of TWAMP Light (RFC 5357), without
/// authentication.
namespace hoplax::stamp {

/// No reflector's answer passes for one, so two cannot keep each other busy.
bool is_probe(const Inbox::Packet& packet);

/// As large as the probe.
std::vector<std::uint8_t> answer_to(const Inbox::Packet& probe);

}  // namespace hoplax::stamp
