// Mirtchev: one server, whose rate with j calls present is j^(1-p).

#include "tools/model/markov.hpp"
#include "tools/model/model.hpp"

namespace hoplax::model {
namespace {

Answer evaluate_peaked_queue(const Inputs& inputs) {
    const double intensity = inputs.number("intensity");
    const double factor = inputs.number("peaked-factor");
    const int most = inputs.count("buffer") + 1;
    const Vector calls = Vector::LinSpaced(most + 1, 0, most);
    // Each state's probability over that of the one before, for the states from 1 on.
    const Vector ratios = intensity * (calls.array() + 1).pow(factor - 1);
    Vector logarithms = Vector::Zero(most + 1);
    for (int j = 1; j <= most; ++j) {
        logarithms(j) = logarithms(j - 1) + std::log(ratios(j - 1));
    }
    const Vector states = from_logarithms(logarithms);

    Answer answer;
    answer.probability("loss", states(most));
    answer.number("mean_calls", states.dot(calls));
    answer.time("mean_time_in_system", states.dot(calls) / (intensity * states.head(most).sum()));
    answer.time("mean_time_per_offered_call", states.dot(calls) / intensity);
    answer.number("offered_traffic", states.dot(ratios));
    answer.gain("carried_traffic", states.tail(most).sum());
    answer.counts("state_probabilities", items_of(states));
    answer.port_keys = {{"limit", std::to_string(std::max(most - 1, 1))}};
    return answer;
}

}  // namespace

Model peaked_queue_model() {
    return {
        "peaked-queue",
        "How large a buffer does traffic need that is smoother or more peaked than Poisson?",
        "It assumes one exponential server, whose rate with j present is j to the power of 1 - p.",
        "--intensity 0.65 --peaked-factor 0.7 --buffer 40",
        {Parameter::rate("intensity", 1e-6, 1000, "The arrival rate"),
         Parameter::number("peaked-factor", 0, 2,
                           "p: 1 is Poisson, less is smoother, and more is peaked"),
         Parameter::count("buffer", 0, 100'000, "The places to wait, without the one in service")},
        evaluate_peaked_queue};
}

}  // namespace hoplax::model
