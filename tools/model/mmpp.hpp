#pragma once

#include "tools/model/markov.hpp"

namespace hoplax::model {

/// A Poisson process whose rate follows the phase of a Markov chain.
class Mmpp {
public:
    /// For each number of arrivals, a matrix from the phase at the start to the phase at the end.
    using Counts = std::vector<Matrix>;

    /// `switches` has the rates from each phase to each other one, row by row. Counts are for times
    /// up to `longest`, and their last item stands for `most` or more.
    Mmpp(const std::vector<double>& rates, const std::vector<double>& switches, double longest,
         int most);

    Index phases() const { return rates_.size(); }
    const Vector& rates() const { return rates_; }

    /// Probabilities, at the end of `time`.
    Counts after(double time) const;
    /// Their integrals over `time`.
    Counts during(double time) const;

    /// The mean time in each phase until the next arrival, by the phase now.
    Matrix until_arrival() const {
        return dominant_inverse(Matrix(rates_.asDiagonal()) - generator_);
    }

private:
    Counts weighted(const std::function<double(double events)>& weight) const;

    Vector rates_;
    Matrix generator_;
    /// Uniformisation: events come at this one rate, and each is an arrival, a switch or nothing.
    double event_rate_;
    std::vector<Counts> after_events_;
};

}  // namespace hoplax::model
