#pragma once

#include <array>
#include <cmath>

#include "tools/report/summary.hpp"

namespace hoplax {

/// Confidence intervals by batch means. Neighbouring packets wait alike, so they are no
/// independent samples; long stretches of a run nearly are.
class BatchMeans {
public:
    static constexpr std::size_t batches = 20;

    void add_sent(std::size_t batch) { ++batches_[batch].sent; }

    void add_arrival(std::size_t batch, bool on_time, std::int64_t waited_ns) {
        Sums& sums = batches_[batch];
        ++sums.arrived;
        sums.on_time += on_time ? 1 : 0;
        sums.waited += static_cast<double>(waited_ns);
    }

    void add(const BatchMeans& other) {
        for (std::size_t i = 0; i < batches; ++i) {
            const Sums& more = other.batches_[i];
            Sums& sums = batches_[i];
            sums = {sums.sent + more.sent, sums.arrived + more.arrived, sums.on_time + more.on_time,
                    sums.waited + more.waited};
        }
    }

    void annotate(FlowSummary& summary) const {
        summary.missed_error = half_width(&Sums::on_time, &Sums::sent, 1);
        summary.queueing_error = half_width(&Sums::waited, &Sums::arrived, 1e-6);
    }

private:
    struct Sums {
        double sent = 0;
        double arrived = 0;
        double on_time = 0;
        double waited = 0;
    };

    /// Of the ratio of two sums, at 95%.
    std::optional<double> half_width(double Sums::*part, double Sums::*whole, double scale) const {
        constexpr double students_t = 2.093;  // for 19 degrees of freedom
        double parts = 0;
        double wholes = 0;
        for (const Sums& sums : batches_) {
            parts += sums.*part;
            wholes += sums.*whole;
        }
        if (wholes < batches) {
            return std::nullopt;
        }
        double squares = 0;
        for (const Sums& sums : batches_) {
            squares += std::pow(sums.*part - parts / wholes * sums.*whole, 2);
        }
        return scale * students_t * std::sqrt(squares * batches / (batches - 1)) / wholes;
    }

    std::array<Sums, batches> batches_{};
};

}  // namespace hoplax
