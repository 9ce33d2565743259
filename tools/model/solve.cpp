#include "tools/model/solve.hpp"

#include <boost/math/tools/minima.hpp>
#include <fmt/ranges.h>

#include <algorithm>

#include "text/units.hpp"
#include "tools/model/root.hpp"

namespace hoplax::model {
namespace {

/// The model answered, but not with the figure that was asked for.
struct WrongTarget : InputError {
    using InputError::InputError;
};

/// A search along one parameter. Its position is the value, or a list's greatest item.
class Search {
public:
    Search(const Model& model, const Inputs& inputs, const Parameter& parameter, Target target)
        : model_(model), inputs_(inputs), parameter_(parameter), target_(std::move(target)) {
        inputs_.wants_distributions =
            target_.key.find("_p9") != std::string::npos || target_.key.ends_with("_p50");
        const bool is_given = inputs.has(parameter.name) || !parameter.fallback.empty();
        shape_ = is_given ? inputs.list(parameter.name) : std::vector{1.0};
        if (std::ranges::max(shape_) == 0) {
            std::ranges::fill(shape_, 1.0);
        }
    }

    std::vector<double> run() {
        const double start = first_valid();
        const double ahead = step(start, 2);
        const bool up_first =
            attempt(ahead) && std::abs(misses_[ahead]) <= std::abs(misses_[start]);
        for (const double factor : {up_first ? 2.0 : 0.5, up_first ? 0.5 : 2.0}) {
            if (!bracket()) {
                walk(start, factor);
            }
        }
        if (!bracket() && !is_count()) {
            look_into_dip();
        }
        if (!bracket()) {
            const auto nearest = nearest_miss();
            if (is_count() && meets(nearest->second)) {
                return values_at(nearest->first);
            }
            throw InputError(
                "no value of --{} gives {} = {:g}; the nearest found is {:.5g}, at {:.5g}",
                parameter_.name, target_.key, target_.value, nearest->second + target_.value,
                nearest->first);
        }
        return values_at(is_count() ? narrow_count() : narrow());
    }

private:
    using Misses = std::map<double, double>;

    bool is_count() const { return parameter_.kind == Parameter::Kind::count; }

    std::vector<double> values_at(double position) const {
        std::vector<double> values;
        for (const double item : shape_) {
            const double value = item / std::ranges::max(shape_) * position;
            values.push_back(is_count() ? std::round(value) : value);
        }
        return values;
    }

    double miss(double position) {
        if (!misses_.contains(position)) {
            inputs_.set(parameter_.name,
                        fmt::format("{:.17g}", fmt::join(values_at(position), ",")));
            const Answer answer = model_.answer(inputs_);
            const Figure& figure = target_in(answer);
            more_is_better_ = figure.kind == Figure::Kind::gain;
            misses_[position] = figure.value - target_.value;
        }
        return misses_[position];
    }

    const Figure& target_in(const Answer& answer) const {
        const Figure* figure = answer.find(target_.key);
        if (figure == nullptr) {
            std::vector<std::string_view> keys;
            for (const Figure& known : answer.figures) {
                keys.emplace_back(known.key);
            }
            throw WrongTarget("the model gives no \"{}\" here; {}", target_.key,
                              suggestion(target_.key, keys));
        }
        if (target_.kind && target_.kind != figure->kind) {
            throw WrongTarget("--target: {} is not a {}", target_.key,
                              target_.kind == Figure::Kind::time ? "time" : "share");
        }
        return *figure;
    }

    /// Whether the model has an answer there.
    bool attempt(double position) {
        try {
            miss(position);
            return true;
        } catch (const WrongTarget&) {
            // Some figures exist only below a load, so one answer without it proves nothing.
            constexpr int enough = 3;
            if (misses_.empty() && ++answers_without_target_ == enough) {
                throw;
            }
            refusal_ = std::current_exception();
        } catch (const std::runtime_error&) {
            refusal_ = refusal_ ? refusal_ : std::current_exception();
        }
        return false;
    }

    /// Stays within the parameter's range.
    double step(double from, double factor) const {
        constexpr double smallest = 1e-9;
        const double to = is_count()
                              ? std::max(std::floor(from * factor), factor > 1 ? from + 1 : 0)
                              : std::max(from * factor, smallest);
        return std::clamp(to, parameter_.least, parameter_.most);
    }

    double first_valid() {
        double up = std::clamp(std::ranges::max(shape_), parameter_.least, parameter_.most);
        double down = up;
        for (int i = 0; i < 24; ++i, up = step(up, 2), down = step(down, 0.5)) {
            for (const double position : {down, up}) {
                if (attempt(position)) {
                    return position;
                }
            }
        }
        std::rethrow_exception(refusal_);
    }

    /// Goes on in one direction until it passes the target. Where the model refuses, as it does
    /// past the load that it can carry, it closes in on that edge.
    void walk(double from, double factor) {
        std::optional<double> edge;
        for (int halvings = 0; !bracket() && halvings < (is_count() ? 8 : 20);) {
            const double middle = (from + edge.value_or(0)) / 2;
            const double to = !edge ? step(from, factor) : is_count() ? std::floor(middle) : middle;
            if (to == from || to == edge) {
                return;
            }
            if (attempt(to)) {
                from = to;
            } else {
                edge = to;
            }
            halvings += edge ? 1 : 0;
        }
    }

    Misses::const_iterator nearest_miss() const {
        return std::ranges::min_element(misses_, {},
                                        [](const auto& miss) { return std::abs(miss.second); });
    }

    /// A figure with a minimum may pass the target only between two steps.
    void look_into_dip() {
        const auto nearest = nearest_miss();
        if (nearest != misses_.begin() && std::next(nearest) != misses_.end()) {
            const double sign = nearest->second > 0 ? 1 : -1;
            boost::math::tools::brent_find_minima([&](double x) { return sign * miss(x); },
                                                  std::prev(nearest)->first,
                                                  std::next(nearest)->first, 16);
        }
    }

    bool meets(double miss) const { return more_is_better_ ? miss >= 0 : miss <= 0; }

    /// Two neighbours among the positions tried, of which one meets the target.
    std::optional<std::pair<double, double>> bracket() const {
        const auto low = std::adjacent_find(misses_.begin(), misses_.end(), [&](auto& a, auto& b) {
            return meets(a.second) != meets(b.second);
        });
        return low == misses_.end() ? std::nullopt
                                    : std::optional(std::pair(low->first, std::next(low)->first));
    }

    double narrow() {
        root_between([&](double x) { return miss(x); }, bracket()->first, bracket()->second);
        const auto [low, high] = *bracket();
        const bool low_meets = meets(miss(low));
        const bool jumps = std::abs(miss(high) - miss(low)) > 1e-4 * target_.value;
        if (jumps && parameter_.kind == Parameter::Kind::time) {  // the model counts whole slots
            return low_meets ? std::floor(low) : std::ceil(high);
        }
        return low_meets ? low : high;
    }

    double narrow_count() {
        for (;;) {
            const auto [low, high] = *bracket();
            if (high - low <= 1) {
                return meets(miss(low)) ? low : high;
            }
            miss(std::floor((low + high) / 2));
        }
    }

    const Model& model_;
    Inputs inputs_;
    const Parameter& parameter_;
    Target target_;
    std::vector<double> shape_;
    /// The figure less its target, at each position tried.
    Misses misses_;
    bool more_is_better_ = false;
    int answers_without_target_ = 0;
    /// What to say if no position has an answer.
    std::exception_ptr refusal_;
};

}  // namespace

std::vector<double> solve(const Model& model, const Inputs& inputs, const Parameter& parameter,
                          const Target& target) {
    if (parameter.kind == Parameter::Kind::word) {
        throw InputError("--{} is not a number, so compare its choices with --sweep",
                         parameter.name);
    }
    return Search(model, inputs, parameter, target).run();
}

}  // namespace hoplax::model
