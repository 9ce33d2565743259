#include "tools/model/mmpp.hpp"

#include <boost/math/special_functions/gamma.hpp>

#include "os/error.hpp"

namespace hoplax::model {
namespace {

Matrix generator_of(const std::vector<double>& switches, Index phases) {
    if (std::ssize(switches) != phases * (phases - 1)) {
        throw InputError(
            "{} rates need {} values for --switch: from each state to each other one, row by row",
            phases, phases * (phases - 1));
    }
    Matrix generator = Matrix::Zero(phases, phases);
    auto next = switches.begin();
    for (Index from = 0; from < phases; ++from) {
        for (Index to = 0; to < phases; ++to) {
            generator(from, to) = from == to ? 0 : *next++;
        }
    }
    Matrix reaches = generator + Matrix::Identity(phases, phases);
    for (Index steps = 1; steps <= phases; steps *= 2) {
        reaches = (reaches * reaches).cwiseSign();
    }
    if (reaches.minCoeff() == 0) {
        throw InputError("--switch must let every state lead to every other, directly or not");
    }
    generator.diagonal() = -generator.rowwise().sum().eval();
    return generator;
}

}  // namespace

Mmpp::Mmpp(const std::vector<double>& rates, const std::vector<double>& switches, double longest,
           int most)
    : rates_(Vector::Map(rates.data(), std::ssize(rates))),
      generator_(generator_of(switches, phases())),
      event_rate_((rates_ - generator_.diagonal()).maxCoeff()) {
    constexpr double most_events = 500;
    const double mean = event_rate_ * longest;
    if (rates_.maxCoeff() == 0) {
        throw InputError("--rates: nothing arrives if all the rates are 0");
    }
    if (mean > most_events) {
        throw InputError(
            "up to {:g} arrivals and switches come in one service time; the limit is {:g}", mean,
            most_events);
    }
    const Vector arrives = rates_ / event_rate_;
    const Matrix stays =
        Matrix((1 - arrives.array()).matrix().asDiagonal()) + generator_ / event_rate_;
    after_events_.push_back({Matrix::Identity(phases(), phases())});
    while (boost::math::gamma_p(static_cast<double>(after_events_.size()), mean) > 1e-100) {
        const Counts& before = after_events_.back();
        Counts next(std::min<std::size_t>(before.size(), most) + 1,
                    Matrix::Zero(phases(), phases()));
        for (std::size_t count = 0; count < before.size(); ++count) {
            next[count] += before[count] * stays;
            next[std::min(count + 1, next.size() - 1)] += before[count] * arrives.asDiagonal();
        }
        after_events_.push_back(std::move(next));
    }
}

Mmpp::Counts Mmpp::after(double time) const {
    return weighted([&](double events) {
        return boost::math::gamma_p_derivative(events + 1, event_rate_ * time);
    });
}

Mmpp::Counts Mmpp::during(double time) const {
    return weighted([&](double events) {
        return boost::math::gamma_p(events + 1, event_rate_ * time) / event_rate_;
    });
}

Mmpp::Counts Mmpp::weighted(const std::function<double(double)>& weight) const {
    Counts sum(after_events_.back().size(), Matrix::Zero(phases(), phases()));
    double events = 0;
    for (const Counts& counts : after_events_) {
        const double share = weight(events++);
        for (std::size_t count = 0; count < counts.size(); ++count) {
            sum[count] += share * counts[count];
        }
    }
    return sum;
}

}  // namespace hoplax::model
