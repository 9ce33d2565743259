#pragma once

#include <algorithm>
#include <string_view>
#include <vector>

#include "tools/model/inputs.hpp"

namespace hoplax::model {

/// A distribution on 0, 1, 2 and so on, such as that of the packets that arrive in a slot.
class Batches {
public:
    explicit Batches(std::vector<double> probabilities);

    static Parameter parameter();
    /// `shape` is a word of that parameter.
    static Batches of(std::string_view shape, double mean);
    static Batches binomial(int trials, double probability);

    /// One more than the greatest count.
    int size() const { return static_cast<int>(exactly_.size()); }

    double exactly(int count) const { return count >= 0 && count < size() ? exactly_[count] : 0; }
    double at_least(int count) const { return at_least_[std::clamp(count, 0, size())]; }

    /// The mean of what does not fit into `room`.
    double excess(int room) const { return excess_[std::min(room, size())]; }

private:
    std::vector<double> exactly_;
    std::vector<double> at_least_;
    std::vector<double> excess_;
};

}  // namespace hoplax::model
