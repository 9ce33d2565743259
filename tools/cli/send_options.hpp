#pragma once

#include "tools/cli/flow_options.hpp"

namespace hoplax::cli {

/// What the command line of `send` says.
struct SendOptions : FlowOptions {
    Endpoint to;
    SocketSettings outgoing;
    ReserveOptions reserve;
    bool no_probes = false;
    bool round_trip = false;
    bool reverse = false;
    bool both = false;
    std::string log;
    std::string record;
    std::string nic_timestamps;
    bool json = false;
};

void add_send_options(Command& command, SendOptions& options);

}  // namespace hoplax::cli
