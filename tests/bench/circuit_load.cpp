#include "tests/bench/circuit_load.hpp"

#include <cmath>

#include "tests/bench/packet_time.hpp"

namespace hoplax::bench {
namespace {

/// Far more than a circuit's share of what a core can send.
constexpr std::string_view ample_rate = "100Mbit";
constexpr std::string_view circuit_columns = "name,to,rate,parent\n";
constexpr std::string_view route_to_circuits = "route replace 20.0.0.0/8 via 198.18.1.2";
/// Where the benchmark holds the backlog, a hurried worker must not gather more packets than that.
constexpr std::string_view short_catch_up = "\ncatch_up = '500us'";

/// For each of so many that share these 64-byte frames.
std::string rate_for(double mpps, std::uint32_t sharers) {
    return fmt::format("{}bit", std::llround(mpps / gigabit_in_mpps * 1e9 / sharers));
}

std::string circuit_row(std::uint32_t number, std::string_view rate, std::string_view parent) {
    return fmt::format("site{},{}/24,{},{}\n", number, test::route_number(number).text(), rate,
                       parent);
}

/// The table that has the port `out1` read these.
std::string list_of_circuits(const std::string& rows) {
    static const test::Scratch files;
    return fmt::format("[[circuits]]\nport = 'out1'\nfile = '{}'\n",
                       files.write(fmt::format("{}.csv", std::hash<std::string>()(rows)),
                                   std::string(circuit_columns) + rows));
}

}  // namespace

LoopedRouter::Plan CircuitLoad::plan_at(double mpps) const {
    const std::uint32_t parents = bottleneck == Bottleneck::parents ? 10 : 0;
    const std::string own_rate =
        bottleneck == Bottleneck::circuits ? rate_for(mpps, circuits) : std::string(ample_rate);
    std::string rows;
    for (std::uint32_t i = 0; i < parents; ++i) {
        rows += fmt::format("region{},,{},\n", i, rate_for(mpps, parents));
    }
    for (std::uint32_t i = 0; i < circuits; ++i) {
        rows += circuit_row(i, own_rate, parents != 0 ? fmt::format("region{}", i % parents) : "");
    }
    LoopedRouter::Plan plan{
        .workers = workers,
        .inputs = {},
        .out = bottleneck == Bottleneck::port ? fmt::format("rate = '{}'", rate_for(mpps, 1)) : "",
        .tables = list_of_circuits(rows),
        .commands = std::string(route_to_circuits)};
    for (std::uint64_t device = 0; device < workers; ++device) {
        plan.inputs.push_back(
            {.marked_share = marked_share, .circuits = circuits, .device = device});
    }
    return plan;
}

Trial CircuitLoad::simulated_trial() const {
    LoopedRouter::Plan plan = plan_at(1000.0 / simulated_packet_time.count());
    plan.out += short_catch_up;
    return {.plan = plan, .backlog = backlog, .is_shaped = true, .shares = {{"stale", 0}}};
}

Trial CircuitLoad::pushed_back_trial() const {
    CircuitLoad unshaped = *this;
    unshaped.bottleneck = Bottleneck::port;
    Trial trial{.plan = unshaped.plan_at(1), .backlog = backlog, .shares = {{"stale", 0}}};
    trial.plan.out = short_catch_up;
    return trial;
}

LoopedRouter::Plan idle_circuits_plan(std::uint32_t circuits) {
    std::string rows;
    for (std::uint32_t i = 0; i < circuits; ++i) {
        rows += circuit_row(i, ample_rate, "");
    }
    // The file is longer than a looping port has buffers for, so the limit brings more.
    return {.inputs = {{.marked_share = 0.2, .circuits = 20'000, .flows_per_circuit = 1}},
            .in = "limit = 4000",
            .tables = circuits != 0 ? list_of_circuits(rows) : "",
            .commands = std::string(route_to_circuits)};
}

}  // namespace hoplax::bench
