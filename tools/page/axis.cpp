#include "tools/page/axis.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace hoplax {

Axis::Axis(const Needs& needs) : is_log_(needs.is_log) {
    std::vector<double> numbers;
    for (const double value : needs.values) {
        if (std::isfinite(scaled(value))) {
            numbers.push_back(scaled(value));
        }
    }
    starts_at_zero_ = is_log_ && numbers.size() != needs.values.size();
    if (numbers.empty()) {
        numbers.push_back(needs.rule > 0.0 ? scaled(*needs.rule) : 0);
    }
    double least = std::ranges::min(numbers) - needs.before;
    double most = std::ranges::max(numbers) + needs.after;
    if (needs.rule) {
        constexpr double near_decades = 3;
        const double at = scaled(*needs.rule);
        if (is_log_ ? at > least - near_decades && at < most + near_decades : at < 3 * most) {
            // On the frame it could not be seen.
            const double room = 0.02 * (is_log_ ? 1 : std::abs(at));
            least = std::min(least, at - room);
            most = std::max(most, at + room);
        }
    }
    round_out(least, most, needs.is_whole);
    from_ -= starts_at_zero_ ? step_ : 0;
}

void Axis::round_out(double least, double most, bool is_whole) {
    if (!is_log_ && least >= 0 && least < most / 2) {
        least = 0;
    }
    const double span = std::max(most - least, std::max(std::abs(most), 1e-3) * 1e-3);
    const double decade = std::pow(10, std::floor(std::log10(span / 6)));
    for (const double multiple : {10, 5, 2, 1}) {
        step_ = multiple * decade * 6 >= span ? multiple * decade : step_;
    }
    step_ = is_log_ || is_whole ? std::max(step_, 1.0) : step_;
    from_ = std::floor(least / step_ + 1e-9) * step_;
    to_ = std::max(std::ceil(most / step_ - 1e-9) * step_, from_ + step_);
    if (is_log_ && most <= 0 && to_ > 0) {  // a share is never above one
        from_ -= std::exchange(to_, 0);
    }
}

double Axis::scaled(double value) const {
    return is_log_ ? std::log10(std::max(value, 0.0)) : value;
}

double Axis::share(double value) const {
    return starts_at_zero_ && value <= 0 ? 0 : (scaled(value) - from_) / (to_ - from_);
}

int Axis::steps() const {
    return static_cast<int>(std::lround((to_ - from_) / step_));
}

std::string Axis::label(int tick) const {
    const double value = from_ + tick * step_;
    if (starts_at_zero_ && tick == 0) {
        return "0";
    }
    if (is_log_) {
        return fmt::format(R"(10<tspan dy="-5" font-size="9">{}{:.0f}</tspan>)",
                           value < -0.5 ? "\u2212" : "", std::abs(value));
    }
    return fmt::format("{:.{}f}", value + 0.0,
                       std::max(0, static_cast<int>(std::ceil(-std::log10(step_) - 1e-9))));
}

}  // namespace hoplax
