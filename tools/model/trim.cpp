// Leung: a queue that gives less service to an arrival the more work it finds. The response time's
// tail is a series of Laguerre functions, exp(-x/2) L_n(x), whose coefficients are such that the
// queue's equation for Laplace transforms holds at points on the imaginary axis.

#include <Eigen/LU>

#include <complex>
#include <numbers>
#include <numeric>
#include <utility>

#include "tools/model/markov.hpp"
#include "tools/model/model.hpp"
#include "tools/model/root.hpp"

namespace hoplax::model {
namespace {

using Complex = std::complex<double>;

/// In long double, where exp(-x/2) does not underflow before the polynomials have grown.
Vector laguerre_functions(Index terms, long double x) {
    Vector values(terms);
    long double before = 0;
    long double value = std::exp(-x / 2);
    for (Index n = 0; n < terms; ++n) {
        values(n) = static_cast<double>(value);
        const long double next = ((2 * n + 1 - x) * value - n * before) / (n + 1);
        before = std::exchange(value, next);
    }
    return values;
}

/// An Erlang service, for the arrivals that find more work than `above`.
struct Grade {
    Complex transform(Complex s) const { return std::pow(1.0 + s * mean / phases, -phases); }

    double above;
    double mean;
    double phases;
};

struct TrimQueue {
    /// The rate at which the response time's tail falls in the end.
    double tail_rate() const {
        const Grade& last = grades.back();
        const double pole = last.phases / last.mean;
        const auto growth = [&](double rate) {
            return -last.phases * std::log1p(-rate / pole) -
                   (is_periodic ? rate * interval : std::log1p(rate * interval));
        };
        const double near_pole = pole * (1 - 1e-9);
        double rate = growth(near_pole) > 0 ? root_between(growth, 1e-9 * pole, near_pole) : pole;
        for (const Grade& grade : grades) {
            rate = std::min(rate, grade.phases / grade.mean);
        }
        return rate;
    }

    /// Past this the tail is nothing.
    double reach() const {
        return 2 * grades.back().above + 4 * std::ranges::max(grades, {}, &Grade::mean).mean +
               24 / tail_rate();
    }

    bool is_periodic;
    double interval;
    std::vector<Grade> grades;
};

class LaguerreSolution {
public:
    /// So many functions of t / scale reach to 4 * terms * scale. The reach grows a little with the
    /// terms, so that comparing two solutions tests it too.
    LaguerreSolution(const TrimQueue& queue, Index terms)
        : scale_(queue.reach() * std::pow(static_cast<double>(terms) / 64, 0.1) /
                 (4.0 * static_cast<double>(terms))) {
        std::vector<Vector> shifts;
        for (const Grade& grade : queue.grades) {
            shifts.push_back(shift(queue, grade.above, terms));
        }
        Matrix equations(terms, terms);
        Vector constants(terms);
        for (Index row = 0; row < terms; row += 2) {
            const double angle =
                std::numbers::pi * static_cast<double>(row + 1) / static_cast<double>(terms);
            const auto [factors, constant] = equation(queue, shifts, std::polar(1.0, angle));
            equations.row(row) = factors.real();
            equations.row(row + 1) = factors.imag();
            constants.segment<2>(row) << constant.real(), constant.imag();
        }
        coefficients_ = Eigen::PartialPivLU<Matrix>(equations).solve(constants);
        for (Index n = 0; n < terms; ++n) {
            mean += 2 * scale_ * coefficients_(n) * (n % 2 == 0 ? 1 : -1);
        }
        for (Vector& weights : shifts) {
            std::partial_sum(weights.begin(), weights.end(), weights.begin());
            reached.push_back(
                reached.empty() ? 1 : std::clamp(weights.dot(coefficients_), 0.0, reached.back()));
        }
    }

    double tail(double time) const {
        return coefficients_.dot(laguerre_functions(coefficients_.size(), time / scale_));
    }

    double mean = 0;
    /// The share of arrivals that get each grade or a later one.
    std::vector<double> reached;

private:
    /// P(work found > `above` + t) is the response's tail moved by that and an interval. Its
    /// coefficient k takes the response's coefficient n with the weight at n - k.
    Vector shift(const TrimQueue& queue, double above, Index terms) const {
        Vector weights =
            laguerre_functions(terms, (above + (queue.is_periodic ? queue.interval : 0)) / scale_);
        for (Index n = terms - 1; n > 0; --n) {
            weights(n) -= weights(n - 1);
        }
        if (!queue.is_periodic) {
            // Averaged over an exponential interval, which multiplies it by
            // rate (1 - z) / (rate + 1/2 - (rate - 1/2) z).
            const double rate = scale_ / queue.interval;
            double input = 0;
            double output = 0;
            for (double& weight : weights) {
                output = (rate * (weight - std::exchange(input, weight)) + (rate - 0.5) * output) /
                         (rate + 0.5);
                weight = output;
            }
        }
        return weights;
    }

    /// At this `z`, function n has the transform scale (1 - z) z^n.
    std::pair<Eigen::VectorXcd, Complex> equation(const TrimQueue& queue,
                                                  const std::vector<Vector>& shifts,
                                                  Complex z) const {
        const Complex unit = scale_ * (1.0 - z);
        const Complex s = (1.0 + z) / (2.0 * unit);
        Eigen::VectorXcd factors(shifts.front().size());
        Complex power = 1;
        for (Complex& factor : factors) {
            factor = std::exchange(power, power * z);
        }
        // Each grade adds what it does otherwise than the one before.
        Complex before = 0;
        for (std::size_t g = 0; g < shifts.size(); ++g) {
            const Grade& grade = queue.grades[g];
            const Complex change = (grade.transform(s) - before) * std::exp(-s * grade.above);
            const Complex at_threshold = g == 0 ? 0 : change / (s * unit);
            Complex series = 0;
            double value = 0;
            for (Index n = 0; n < factors.size(); ++n) {
                series = z * series + shifts[g](n);
                value += shifts[g](n);
                factors(n) += at_threshold * value - change * series;
            }
            before = grade.transform(s);
        }
        return {factors, (1.0 - queue.grades.front().transform(s)) / (s * unit)};
    }

    double scale_;
    Vector coefficients_;
};

/// The mean's change as a share of it, or a greater change of a grade's share.
double change_between(const LaguerreSolution& coarse, const LaguerreSolution& fine) {
    double change = std::abs(coarse.mean / fine.mean - 1);
    for (std::size_t g = 0; g < fine.reached.size(); ++g) {
        change = std::max(change, std::abs(coarse.reached[g] - fine.reached[g]));
    }
    return change;
}

/// By default each threshold cuts one more of four phases, as the router cuts quarters.
TrimQueue read_trim_queue(const Inputs& inputs) {
    std::vector<double> above =
        inputs.has("threshold") ? inputs.list("threshold") : std::vector<double>();
    above.insert(above.begin(), 0);
    const auto per_grade = [&](const std::string& name, std::vector<double> usual) {
        usual.resize(std::min(above.size(), usual.size()));
        std::vector<double> values = inputs.has(name) ? inputs.list(name) : usual;
        if (values.size() != above.size()) {
            throw InputError("--{} needs {} values: one more than --threshold has", name,
                             above.size());
        }
        return values;
    };
    const std::vector<double> means = per_grade("means", {1, 0.75, 0.5, 0.25});
    const std::vector<double> phases = per_grade("phases", {4, 3, 2, 1});
    if (!std::ranges::is_sorted(above) || above.size() > 64) {
        throw InputError("--threshold takes up to 63 values, in rising order");
    }
    TrimQueue queue{inputs.word("arrivals") == "periodic", inputs.number("interval"), {}};
    if (means.back() >= queue.interval * (1 - 1e-6)) {
        throw InputError(
            "this is unstable: even the last grade takes {:g}, and packets come every {:g}",
            means.back(), queue.interval);
    }
    for (std::size_t g = 0; g < above.size(); ++g) {
        queue.grades.push_back({above[g], means[g], phases[g]});
    }
    return queue;
}

void add_trim_percentiles(Answer& answer, const LaguerreSolution& coarse,
                          const LaguerreSolution& fine) {
    Answer tried = answer;
    tried.percentiles(
        "response", [&](double time) { return fine.tail(time); }, fine.mean);
    const bool stands = std::ranges::all_of(tried.distributions.back().points, [&](Point point) {
        return std::abs(coarse.tail(point.x) - point.y) <= 0.01 * point.y;
    });
    if (stands) {
        answer = std::move(tried);
    } else {
        answer.notes.emplace_back("the percentiles did not converge, and are left out");
    }
}

Answer evaluate_trim(const Inputs& inputs) {
    constexpr Index most_terms = 1024;
    const TrimQueue queue = read_trim_queue(inputs);
    Index terms = 128;
    LaguerreSolution coarse(queue, terms / 2);
    LaguerreSolution fine(queue, terms);
    while (terms < most_terms && !(change_between(coarse, fine) < 1e-7)) {
        terms *= 2;
        coarse = std::exchange(fine, LaguerreSolution(queue, terms));
    }
    const double error = change_between(coarse, fine);
    if (!(error < 1e-4)) {
        throw Failure(
            "the series did not converge: from {} to {} terms the result still changed by {:.2g}",
            terms / 2, terms, error);
    }
    std::vector<double> shares = fine.reached;
    double service = 0;
    std::vector<double> thresholds;
    for (std::size_t g = 0; g < shares.size(); ++g) {
        shares[g] -= g + 1 < shares.size() ? shares[g + 1] : 0;
        service += shares[g] * queue.grades[g].mean;
        thresholds.push_back(queue.grades[g].above);
    }

    Answer answer;
    answer.time("mean_response", fine.mean);
    answer.time("mean_wait", fine.mean - service);
    answer.probability("trimmed_share", 1 - shares.front());
    answer.number("carried_load", service / queue.interval);
    add_trim_percentiles(answer, coarse, fine);
    answer.number("error_estimate", error);
    answer.count("terms", static_cast<double>(terms));
    answer.counts("grade_shares", shares);
    if (thresholds.size() >= 2 && thresholds.size() <= 4) {
        answer.port_keys = {{"trim_above", "[{}]", {thresholds.begin() + 1, thresholds.end()}}};
    }
    return answer;
}

}  // namespace

Model trim_model() {
    return {"trim",
            "How much delay does trim_above save, and how many packets does it cut?",
            "It assumes periodic or Poisson arrivals at one FIFO queue, and Erlang service times "
            "that depend on the work that an arrival finds.",
            "--arrivals periodic --interval 1.0 --threshold 2",
            {Parameter::word("arrivals", {"periodic", "poisson"}, "How packets come")
                 .or_else("periodic"),
             Parameter::time("interval", 1e-3, 1e6, "The mean time between arrivals"),
             Parameter::time("threshold", 0, 10'000,
                             "The work above which each further grade applies, in rising order")
                 .list(),
             Parameter::time("means", 1e-3, 1000,
                             "Each grade's mean service time; by default 1, 0.75, 0.5, 0.25")
                 .list(),
             Parameter::count("phases", 1, 100, "Each grade's Erlang phases; by default 4, 3, 2, 1")
                 .list()},
            evaluate_trim};
}

}  // namespace hoplax::model
