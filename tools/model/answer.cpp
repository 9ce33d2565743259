#include "tools/model/answer.hpp"

#include <algorithm>

#include "tools/model/root.hpp"

namespace hoplax::model {

void Answer::probability(std::string key, double value) {
    figures.push_back(
        {std::move(key), Figure::Kind::probability, value < negligible ? 0 : std::min(value, 1.0)});
}

void Answer::time(std::string key, double value) {
    figures.push_back({std::move(key), Figure::Kind::time, std::max(value, 0.0)});
}

void Answer::number(std::string key, double value) {
    figures.push_back({std::move(key), Figure::Kind::number, value});
}

void Answer::count(std::string key, double value) {
    figures.push_back({std::move(key), Figure::Kind::count, value});
}

void Answer::gain(std::string key, double value) {
    figures.push_back({std::move(key), Figure::Kind::gain, value});
}

void Answer::counts(std::string key, const std::vector<double>& probabilities, int first) {
    Distribution distribution{std::move(key), false, {}};
    for (const double probability : probabilities) {
        distribution.points.push_back({static_cast<double>(first++), probability});
    }
    distributions.push_back(std::move(distribution));
}

void Answer::percentiles(const std::string& name, const std::function<double(double)>& tail,
                         double mean) {
    constexpr int points = 50;
    const std::pair<const char*, double> levels[] = {
        {"_p50", 0.5}, {"_p90", 0.1}, {"_p99", 0.01}, {"_p99.9", 0.001}};
    double last = 0;
    for (const auto& level : levels) {
        const auto excess = [&](double x) { return tail(x) - level.second; };
        if (excess(last) > 0) {
            double beyond = last + mean;
            while (excess(beyond) > 0) {
                beyond *= 2;
            }
            last = root_between(excess, last, beyond);
        }
        time(name + level.first, last);
    }
    Distribution distribution{name + "_tail", true, {}};
    for (int i = 0; i <= (last > 0 ? points : 0); ++i) {
        const double x = last * i / points;
        distribution.points.push_back({x, std::clamp(tail(x), 0.0, 1.0)});
    }
    distributions.push_back(std::move(distribution));
}

void Answer::loss_runs(double loss, double conditional) {
    const double mean_run = 1 / (1 - conditional);
    probability("conditional_loss", conditional);
    number("mean_loss_run", mean_run);
    number("independent_loss_run", 1 / (1 - loss));
    if (loss >= negligible) {
        gain("mean_success_run", mean_run * (1 - loss) / loss);
    }
}

const Figure* Answer::find(std::string_view key) const {
    const auto found = std::ranges::find(figures, key, &Figure::key);
    return found == figures.end() ? nullptr : &*found;
}

}  // namespace hoplax::model
