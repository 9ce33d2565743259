#pragma once

#include "tools/report/batches.hpp"
#include "tools/report/summary.hpp"

namespace hoplax {

/// Of the packets sent, those that were lost or late.
struct MissedShare {
    double value = 0;
    /// Half the width of its 95% confidence interval.
    double error = 0;
};

/// The confidence intervals of a simulated flow.
class BatchMeans {
public:
    static constexpr std::size_t batches = batch_count;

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

    MissedShare missed() const {
        const double sent = sum_of(batches_, &Sums::sent);
        const double missed = sent - sum_of(batches_, &Sums::on_time);
        if (missed == 0) {
            return {0, sent == 0 ? 0 : 3 / sent};  // the rule of three
        }
        return {missed / sent, half_width(batches_, &Sums::on_time, &Sums::sent).value_or(0)};
    }

    void annotate(FlowSummary& summary) const {
        summary.missed_error = half_width(batches_, &Sums::on_time, &Sums::sent);
        summary.queueing_error = half_width(batches_, &Sums::waited, &Sums::arrived, 1e-6);
    }

private:
    struct Sums {
        double sent = 0;
        double arrived = 0;
        double on_time = 0;
        double waited = 0;
    };

    Batches<Sums> batches_{};
};

}  // namespace hoplax
