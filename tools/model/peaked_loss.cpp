// Mirtchev: servers with no queue. With a server for every source, j are busy with a probability
// in proportion to a^j / j!^(2-p); a and p are fitted to the traffic's mean and variance.

#include "tools/model/markov.hpp"
#include "tools/model/model.hpp"
#include "tools/model/root.hpp"

namespace hoplax::model {
namespace {

class PeakedTraffic {
public:
    PeakedTraffic(double mean, double peakedness, int sources)
        : calls(Vector::LinSpaced(sources + 1, 0, sources)),
          mean_(mean),
          log_factorials_(Vector::Zero(sources + 1)) {
        constexpr double steepest = 100;
        for (int j = 1; j <= sources; ++j) {
            log_factorials_(j) = log_factorials_(j - 1) + std::log(j);
        }
        const double least = peakedness_with(steepest);
        const double most = peakedness_with(0);
        if (peakedness <= least || peakedness >= most) {
            throw InputError(
                "{} sources that offer {:g} erlangs can have a peakedness between {:.3g} and "
                "{:.3g}",
                sources, mean, least, most);
        }
        peakedness_with(root_between(
            [&](double tried) { return peakedness_with(tried) - peakedness; }, 0, steepest));
    }

    Vector logarithms() const { return log_a * calls - exponent * log_factorials_; }

    Vector calls;
    double log_a = 0;
    /// 2 - p.
    double exponent = 1;

private:
    /// Sets the exponent, and the a that keeps the mean.
    double peakedness_with(double tried) {
        exponent = tried;
        const auto excess = [&](double tried_log_a) {
            log_a = tried_log_a;
            return from_logarithms(logarithms()).dot(calls) - mean_;
        };
        log_a = root_between(excess, -50, 50 + exponent * std::log(mean_ + 2));
        return from_logarithms(logarithms()).dot((calls.array() - mean_).square().matrix()) / mean_;
    }

    double mean_;
    Vector log_factorials_;
};

Answer evaluate_peaked_loss(const Inputs& inputs) {
    const double mean = inputs.number("traffic");
    const int sources = inputs.count("sources");
    const int servers = inputs.count("servers");
    if (mean >= sources || servers > sources) {
        throw InputError(
            "{} sources offer less than {} erlangs, and can use no more than {} servers", sources,
            sources, sources);
    }
    const PeakedTraffic traffic(mean, inputs.number("peakedness"), sources);
    const Vector states = from_logarithms(traffic.logarithms().head(servers + 1));
    const auto busy = traffic.calls.head(servers + 1);
    const double carried = states.dot(busy);
    const double refused =
        servers == sources ? 0
                           : states(servers) * std::exp(traffic.log_a + (1 - traffic.exponent) *
                                                                            std::log(servers + 1));
    // The mean less what is carried, in a form that keeps its digits when that is little.
    const int beyond = sources - servers;
    const double lost = from_logarithms(traffic.logarithms())
                            .tail(beyond)
                            .dot((traffic.calls.tail(beyond).array() - carried).matrix());

    Answer answer;
    answer.probability("time_congestion", states(servers));
    answer.probability("call_congestion", refused / (carried + refused));
    answer.probability("traffic_congestion", lost / mean);
    answer.gain("carried_traffic", carried);
    answer.number("offered_traffic", carried + refused);
    answer.number("intensity", std::exp(traffic.log_a));
    answer.number("peaked_factor", 2 - traffic.exponent);
    answer.counts("state_probabilities", items_of(states));
    return answer;
}

}  // namespace

Model peaked_loss_model() {
    return {"peaked-loss",
            "How many circuits does traffic need that is smoother or more peaked than Poisson?",
            "It assumes that blocked calls go away, and that the traffic's mean and variance say "
            "all about it.",
            "--traffic 15 --peakedness 0.6 --sources 200 --servers 20",
            {Parameter::number("traffic", 1e-6, 20'000,
                               "The mean of the calls if none were blocked, in erlangs"),
             Parameter::number("peakedness", 0.001, 1000,
                               "Their variance over their mean; Poisson has 1"),
             Parameter::count("sources", 2, 20'000, "The sources"),
             Parameter::count("servers", 1, 20'000, "The circuits")},
            evaluate_peaked_loss,
            0};
}

}  // namespace hoplax::model
