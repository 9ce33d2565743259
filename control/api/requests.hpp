#pragma once

#include "control/api/server.hpp"

namespace hoplax {

class Daemon;

/// The control socket's protocol: a line of JSON in, and a line of JSON out.
Server::Protocol control_protocol(Daemon& daemon);

}  // namespace hoplax
