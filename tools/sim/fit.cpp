#include "tools/sim/fit.hpp"

#include <cmath>

#include "text/table.hpp"
#include "tools/sim/simulator.hpp"

namespace hoplax {
namespace {

using namespace std::chrono_literals;

constexpr double aim = 0.01;
constexpr double least_missed = 0.003;
constexpr double most_missed = 0.05;

Duration shortest_deadline(const Scenario& scenario) {
    return std::ranges::min(scenario.flows, {},
                            [](const Scenario::Flow& flow) { return flow.marking.deadline; })
        .marking.deadline;
}

/// The share of a run's packets that would miss deadlines of `scale` times the scenario's.
double missed_with(const RunSummary& run, const Scenario& scenario, double scale) {
    double missed = 0;
    for (const FlowSummary& flow : run.flows) {
        const auto own = std::ranges::find(scenario.flows, flow.name, &Scenario::Flow::name);
        const double deadline = scale * in_milliseconds(own->marking.deadline);
        const auto late =
            std::ranges::find_if(flow.tail, [&](Point at) { return at.x > deadline; });
        missed += late != flow.tail.end() ? late->y * static_cast<double>(flow.sent)
                                          : static_cast<double>(flow.lost);
    }
    return missed / static_cast<double>(run.total.sent);
}

/// Rounded up to three digits, and to a microsecond.
Duration deadline_for(const RunSummary& run, const Scenario& scenario) {
    double tight = 1e-9;
    double loose = 1e9;
    for (int step = 0; step < 40; ++step) {
        const double scale = std::sqrt(tight * loose);
        (missed_with(run, scenario, scale) > aim ? tight : loose) = scale;
    }
    const double microseconds =
        std::clamp(loose * in_seconds(shortest_deadline(scenario)) * 1e6, 1.0, 3.6e9);
    const double unit = std::pow(10, std::max(std::floor(std::log10(microseconds)) - 2, 0.0));
    return std::chrono::microseconds(std::llround(std::ceil(microseconds / unit) * unit));
}

}  // namespace

Fit Fit::find(const std::function<Scenario(double)>& at_load, double first_load) {
    std::string obstacle;
    for (const double load : {first_load, 0.95, 0.75, 0.65, 0.5, 0.35, 0.2}) {
        Scenario scenario = at_load(load);
        check_size(scenario);
        Scenario patient = scenario;
        for (Scenario::Flow& flow : patient.flows) {
            flow.marking.deadline = OptionSettings::max_deadline;
        }
        const RunSummary run = simulate("fifo", patient);
        if (run.total.sent < 300) {
            throw InputError(
                "--fit needs 300 packets to tell 1%, and a run has {}; raise --duration",
                run.total.sent);
        }
        std::string here = fmt::format("{} are lost to full queues", percent(run.total.missed));
        if (run.total.missed < aim) {
            Fit fit{load, deadline_for(run, scenario)};
            fit.apply(scenario);
            fit.missed = simulate("fifo", scenario).total.missed;
            if (fit.missed >= least_missed && fit.missed <= most_missed) {
                return fit;
            }
            here = fmt::format("the delays are so alike that a deadline of {} misses {}",
                               duration_text(fit.deadline), percent(fit.missed));
        }
        obstacle = obstacle.empty() ? fmt::format("at a load of {:g}, {}", load, here) : obstacle;
    }
    throw InputError("--fit finds no load from 0.2 to 0.95 at which fifo misses about 1%: {}",
                     obstacle);
}

void Fit::apply(Scenario& scenario) const {
    const double scale = in_seconds(deadline) / in_seconds(shortest_deadline(scenario));
    for (Scenario::Flow& flow : scenario.flows) {
        const double seconds = std::min(scale * in_seconds(flow.marking.deadline),
                                        in_seconds(OptionSettings::max_deadline));
        flow.marking.deadline =
            std::chrono::round<std::chrono::microseconds>(from_seconds(seconds));
    }
}

std::string Fit::text() const {
    return fmt::format(
        "--fit chose a load of {:g} and a shortest deadline of {}, at which fifo misses {} in the "
        "simulator, with the first seed",
        load, duration_text(deadline), percent(missed));
}

}  // namespace hoplax
