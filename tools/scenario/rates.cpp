#include "tools/scenario/rates.hpp"

namespace hoplax {
namespace {

/// Each direction is fitted by itself.
void fit_rates(const Node& key, double load, Draft& draft) {
    const std::vector<double> offered = draft.scenario.offered_rates();
    const double busiest = std::ranges::max(offered);
    if (busiest == 0) {
        key.fail("the flows send nothing that rates could be fitted to");
    }
    for (const std::size_t link : draft.fitted_links) {
        const double rate = std::max(offered[link], busiest / 4) / load;
        draft.scenario.links[link].queue.rate =
            Rate{static_cast<std::uint64_t>(std::clamp(rate, 1e3, 1e12))};
    }
}

}  // namespace

void settle_rates(const Node& file, Draft& draft) {
    constexpr double usual_load = 0.8;
    const Node* key = file.find("load");
    const bool has_load = key != nullptr && !key->is_none();
    const double load = has_load ? key->as_number(0.01, 10) : usual_load;
    if (!draft.fitted_links.empty()) {
        fit_rates(file.at("rates"), load, draft);
    }
    if (!has_load || !draft.fitted_links.empty()) {
        return;
    }
    if (std::ranges::max(draft.scenario.loads()) == 0) {
        key->fail(R"(no flow crosses a link with a rate; give one, or write rates = "fitted")");
    }
    draft.scenario.set_load(load);
}

}  // namespace hoplax
