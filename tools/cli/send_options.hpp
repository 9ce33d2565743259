#pragma once

#include "tools/cli/options.hpp"
#include "tools/source/traffic.hpp"
#include "tools/traffic/sender.hpp"

namespace hoplax::cli {

/// What the command line of `send` says.
struct SendCall {
    Endpoint to;
    TraceFile file;
    Node trace_keys;
    Node model_keys;
    Traffic traffic;
    std::optional<std::uint64_t> rounds = 1;
    std::optional<double> bucket_rate;
    double bucket_depth = 50;
    std::size_t flows = 1;
    std::uint64_t seed = 1;
    std::string name;
    WayOut way;
    Marking marking;
    std::string hops = "auto";
    bool no_option = false;
    bool discard_expired = false;
    bool minimum_laxity = false;
    bool discardable = false;
    int trim = 0;
    bool no_probes = false;
    SendPlan plan;
    bool round_trip = false;
    bool reverse = false;
    bool both = false;
    std::string log;
    std::string record;
    std::string nic_timestamps;
    bool json = false;
};

void add_send_options(Command& command, SendCall& call);

}  // namespace hoplax::cli
