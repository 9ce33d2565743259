#include "tools/load/capacity.hpp"

#include "os/interrupt.hpp"
#include "os/log.hpp"
#include "text/table.hpp"
#include "tools/sim/bisection.hpp"

namespace hoplax::loadgen {
namespace {

/// Returns whether it passed.
bool try_load(Capacity& found, const Mix& mix, const RunTrial& run) {
    const auto same = std::ranges::find(found.steps, mix.offered(), &Capacity::Step::offered);
    if (same != found.steps.end()) {  // flows come in whole numbers
        return same->passed;
    }
    Trial trial = run(mix);
    if (interrupt::requested()) {
        if (found.steps.empty()) {
            found.shown = std::move(trial);
        }
        return false;
    }
    const FlowSummary& total = trial.received.value().total;
    Capacity::Step step{mix.flows(), mix.offered(), total.missed,
                        !trial.sent || trial.sent->kept_up()};
    step.passed = step.kept_up && total.sent != 0 && step.missed <= 1 - found.on_time + 1e-12;
    if (trial.sent) {
        step.sent_bits_per_second = trial.sent->bits_per_second();
    }
    log::info("{}: {} flows, {} in the mean: {} missed{}", found.name, step.flows,
              bit_rate(step.offered.bits_per_second), percent(step.missed),
              step.kept_up ? "" : ", and the generator did not keep up");
    found.steps.push_back(step);
    if (step.passed || !found.best) {
        found.best = step.passed ? std::optional(step) : std::nullopt;
        found.shown = std::move(trial);
    }
    return step.passed;
}

/// The same mix, paced at the rate that it reaches when it is not.
Mix at_top_speed(const Mix& mix, const RunTrial& run) {
    const GeneratorTotals sent = run(mix).sent.value();
    Mix paced =
        mix.faster(std::max(sent.rate_over(sent.elapsed), 1.0) / mix.offered().packets_per_second);
    paced.is_paced = true;
    return paced;
}

}  // namespace

bool Capacity::is_lower_bound() const {
    const Step* next = nullptr;
    for (const Step& step : steps) {
        next = step.passed ? next : &step;  // each that fails is lower than the last
    }
    return next == nullptr || (!next->kept_up && next->missed <= 1 - on_time);
}

Capacity search(std::string name, Mix mix, const SearchPlan& plan, const RunTrial& run) {
    Capacity found{std::move(name), plan.on_time};
    mix = mix.is_paced ? mix : at_top_speed(mix, run);
    const auto passes = [&](double factor) {
        return try_load(found,
                        plan.varies_speed ? mix.faster(factor) : mix.with_flows_times(factor), run);
    };
    const double most =
        plan.varies_speed ? 1
                          : static_cast<double>(Mix::max_flows) / static_cast<double>(mix.flows());
    for (Bisection factor(1, 1e-3, most); factor.next() && !interrupt::requested();) {
        factor.note(passes(*factor.next()));
    }
    found.was_interrupted = interrupt::requested();
    return found;
}

}  // namespace hoplax::loadgen
