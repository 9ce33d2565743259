#include "tools/model/batches.hpp"

#include <boost/math/distributions/binomial.hpp>

#include "os/error.hpp"

namespace hoplax::model {

Batches::Batches(std::vector<double> probabilities)
    : exactly_(std::move(probabilities)), at_least_(size() + 1), excess_(size() + 1) {
    for (int count = size() - 1; count >= 0; --count) {
        at_least_[count] = at_least_[count + 1] + exactly_[count];
        excess_[count] = excess_[count + 1] + at_least_[count + 1];
    }
}

Parameter Batches::parameter() {
    return Parameter::word("batch", {"poisson", "geometric", "binomial"},
                           "How many packets come in a slot; binomial is from two links")
        .or_else("poisson");
}

Batches Batches::of(std::string_view shape, double mean) {
    if (shape == "binomial") {
        if (mean >= 2) {
            throw InputError("two links bring a load of less than 2, and {:g} is not", mean);
        }
        return binomial(2, mean / 2);
    }
    const bool is_poisson = shape == "poisson";
    std::vector<double> probabilities{is_poisson ? std::exp(-mean) : 1 / (1 + mean)};
    while (probabilities.back() > 1e-300) {
        const auto count = static_cast<double>(probabilities.size());
        probabilities.push_back(probabilities.back() * mean / (is_poisson ? count : 1 + mean));
    }
    return Batches(std::move(probabilities));
}

Batches Batches::binomial(int trials, double probability) {
    const boost::math::binomial_distribution<double> distribution(trials, probability);
    std::vector<double> probabilities;
    for (int count = 0; count <= trials; ++count) {
        probabilities.push_back(pdf(distribution, count));
    }
    return Batches(std::move(probabilities));
}

}  // namespace hoplax::model
