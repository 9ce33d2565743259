#pragma once

#include "tools/cli/options.hpp"
#include "tools/source/traffic.hpp"
#include "tools/trace/trace_file.hpp"
#include "tools/traffic/sender.hpp"
#include "tools/traffic/stream_request.hpp"

namespace hoplax::cli {

/// What a command line says of the option.
struct MarkingOptions {
    void add_options(Command& command);

    /// For while `option` is still as the command line gave it. Throws InputError.
    void check_path_delay() const;

    /// Makes `marking` of the `option`, but for what is to be discovered of the path.
    void choose_marking();

    OptionSettings option;
    Marking marking;
};

/// What a command line says of setting up streams.
struct ReserveOptions : StreamRequest {
    void add_options(Command& command);

    /// Leaves the option to the first router, if streams are wanted. Throws InputError.
    void apply_to(MarkingOptions& marks) const;

    bool is_wanted = false;
    std::string socket;
};

/// What the command lines of `send` and `load` say of their flows.
struct FlowOptions : MarkingOptions {
    /// What `flows` flows send.
    struct Kind {
        std::string name;
        Traffic traffic;
    };

    /// Reads the trace or the model into `traffic`, and settles the `name`.
    void choose_traffic();

    /// One for each chosen flow of a trace. Throws InputError if that makes too many.
    std::vector<Kind> kinds(std::size_t most_flows) const;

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
    SendPlan plan;
};

void add_flow_options(Command& command, FlowOptions& options, std::size_t most_flows);
/// Of a flow. Throws InputError if it is too long.
std::string parse_flow_name(const std::string& name);
void add_dscp_option(Command& command, int& dscp);

}  // namespace hoplax::cli
