// Schulzrinne's thesis, chapter 5: how losses cluster. A loss period lasts while any arrival would
// be lost, and a loss run is the packets that are lost in a row.

#include <boost/math/quadrature/gauss.hpp>
#include <boost/math/quadrature/tanh_sinh.hpp>
#include <boost/math/special_functions/gamma.hpp>

#include <numbers>

#include "os/error.hpp"
#include "tools/model/model.hpp"
#include "tools/model/slotted_queue.hpp"

namespace hoplax::model {
namespace {

constexpr int listed_runs = 100;
constexpr std::string_view too_rare = "losses are too rare here to have periods or runs";

/// Loss periods take this `share` of the time.
void add_periods(Answer& answer, double mean_period, double share) {
    answer.time("mean_loss_period", mean_period);
    if (share >= negligible) {
        answer.time("mean_no_loss_period", mean_period * (1 - share) / share);
    }
}

/// Whatever the deadline, a loss period is a busy period, since service has no memory.
Answer runs_of_mm1(double load, double deadline) {
    const double loss = load * std::exp((load - 1) * deadline);
    Answer answer;
    answer.probability("loss", loss);
    answer.loss_runs(loss, 2 * load / (1 + load));
    add_periods(answer, 1 / (1 - load), loss);
    answer.time("mean_jump", 1);
    boost::math::quadrature::tanh_sinh<double> quadrature;
    const auto tail = [&](double time) {
        const auto mode = [&](double angle) {
            const double rate = std::pow(1 - std::sqrt(load), 2) +
                                4 * std::sqrt(load) * std::pow(std::sin(angle / 2), 2);
            return std::pow(std::sin(angle), 2) * std::exp(-rate * time) / rate;
        };
        return 2 / std::numbers::pi * quadrature.integrate(mode, 0.0, std::numbers::pi);
    };
    answer.percentiles("loss_period", tail, 1 / (1 - load));
    // The arrivals within a busy period, given that there is one, go by Catalan's numbers.
    std::vector<double> runs{1 / std::pow(1 + load, 2)};
    for (double n = 2; runs.size() < listed_runs; ++n) {
        runs.push_back(runs.back() * 2 * (2 * n - 1) / (n + 1) * load / std::pow(1 + load, 2));
    }
    answer.counts("loss_run_distribution", runs, 1);
    return answer;
}

/// P(wait > x) in M/D/1, by the series whose terms are all positive.
double md1_tail(double load, double x) {
    constexpr int most_terms = 2'000'000;
    if (x <= 0) {
        return x < 0 ? 1 : load;
    }
    double sum = 0;
    const double peak = x / (1 - load);
    for (int term = 1; term < most_terms; ++term) {
        const double count = std::floor(x) + term;
        const double added = boost::math::gamma_p_derivative(
            count + 1, load * (count - x),
            boost::math::policies::make_policy(boost::math::policies::promote_double<false>()));
        sum += added;
        if (count > peak && added <= 1e-16 * sum) {
            return (1 - load) * sum;
        }
    }
    throw Failure("the series for M/D/1 did not converge in {} terms: the load is too near 1",
                  most_terms);
}

Answer runs_of_md1(double load, double deadline) {
    const double loss = md1_tail(load, deadline);
    Answer answer;
    answer.probability("loss", loss);
    if (loss < negligible) {
        answer.notes.emplace_back(too_rare);
        return answer;
    }
    // A run starts when a packet is in time, and the next one, `gap` later, is not.
    const auto starts = [&](double gap) {
        return load * std::exp(-load * gap) * (md1_tail(load, deadline - 1 + gap) - loss);
    };
    using Gauss = boost::math::quadrature::gauss<double, 7>;
    const double kink = std::ceil(deadline) - deadline;
    answer.loss_runs(
        loss, 1 - (Gauss::integrate(starts, 0, kink) + Gauss::integrate(starts, kink, 1)) / loss);
    const double period = loss / (load * (md1_tail(load, deadline - 1) - loss));
    add_periods(answer, period, loss);
    answer.time("mean_jump", period * (1 - load));
    return answer;
}

/// By how much a batch takes the queue past the last level of `occupancy`.
struct Overshoot {
    Overshoot(const Batches& batches, const Vector& occupancy) : sizes(listed_runs) {
        const auto most = static_cast<int>(occupancy.size()) - 1;
        for (int held = 0; held <= most; ++held) {
            const int room = most - std::max(held - 1, 0);
            per_slot += occupancy(held) * batches.at_least(room + 1);
            packets_per_slot += occupancy(held) * batches.excess(room);
            for (int size = 1; size <= listed_runs; ++size) {
                sizes[size - 1] += occupancy(held) * batches.exactly(room + size);
            }
        }
        for (double& share : sizes) {
            share /= per_slot;
        }
    }

    double mean() const { return packets_per_slot / per_slot; }

    double per_slot = 0;
    double packets_per_slot = 0;
    /// The probabilities of 1, 2 and so on.
    std::vector<double> sizes;
};

/// How many slots it takes to work off an `excess` of 1, 2 and so on packets.
std::vector<double> slots_to_clear(const Batches& batches, std::vector<double> excess) {
    std::vector<double> slots;
    while (!excess.empty()) {
        slots.push_back(excess.front() * batches.exactly(0));
        std::vector<double> next(excess.size() - 1);
        for (int to = 0; to < std::ssize(next); ++to) {
            for (int from = 0; from <= to + 1; ++from) {
                next[to] += excess[from] * batches.exactly(to - from + 1);
            }
        }
        excess = std::move(next);
    }
    return slots;
}

/// Each slot of a loss period makes one packet late, so periods and runs are equally long.
Answer runs_of_slots(const Batches& batches, double load, double deadline) {
    const Overshoot jump(batches,
                         slotted_occupancy(batches, static_cast<int>(std::ceil(deadline - 1e-9))));
    const double share = jump.packets_per_slot / (1 - load + jump.packets_per_slot);
    Answer answer;
    answer.probability("loss", share / load);
    if (share < negligible) {
        answer.notes.emplace_back(too_rare);
        return answer;
    }
    const double period = jump.mean() / (1 - load);
    add_periods(answer, period, share);
    answer.time("mean_jump", jump.mean());
    const std::vector<double> lengths = slots_to_clear(batches, jump.sizes);
    answer.counts("loss_period_distribution", lengths, 1);
    if (deadline > 1e-9) {
        answer.loss_runs(share / load, 1 - 1 / period);
        answer.counts("loss_run_distribution", lengths, 1);
    }
    return answer;
}

/// Each slot makes room for one packet, so a run never outlasts its batch.
Answer runs_of_buffer(const Batches& batches, double load, int capacity) {
    constexpr int most_for_front = 500;
    const Vector occupancy = slotted_occupancy(batches, capacity);
    const Overshoot overflow(batches, occupancy);
    Answer answer;
    answer.probability("loss", overflow.packets_per_slot / load);
    if (overflow.per_slot < negligible) {
        answer.notes.emplace_back(too_rare);
    } else {
        answer.loss_runs(overflow.packets_per_slot / load, 1 - 1 / overflow.mean());
        answer.counts("loss_run_distribution", overflow.sizes, 1);
        // Here a loss period is the slots in a row that overflow.
        std::vector<double> periods{batches.exactly(0) + batches.exactly(1)};
        add_periods(answer, 1 / periods.front(), overflow.per_slot);
        while (periods.size() < listed_runs) {
            periods.push_back(periods.back() * batches.at_least(2));
        }
        answer.counts("loss_period_distribution", periods, 1);
    }
    const auto busy = occupancy.tail(capacity);
    answer.time("mean_wait", busy.dot(Vector::LinSpaced(capacity, 0, capacity - 1)) / busy.sum());
    if (capacity <= most_for_front) {
        answer.time("mean_wait_fifo_front", fifo_wait_dropping_front(batches, occupancy));
        answer.time("mean_wait_lifo_front", lifo_wait_dropping_front(batches, capacity));
    } else {
        answer.notes.push_back(
            fmt::format("the waits with overflow = \"front\" are given up to a capacity of {}",
                        most_for_front));
    }
    answer.counts("queue_distribution", items_of(occupancy));
    answer.port_keys = {{"limit", std::to_string(capacity)}};
    return answer;
}

Answer evaluate_runs(const Inputs& inputs) {
    const std::string_view queue = inputs.has("queue")      ? inputs.word("queue")
                                   : inputs.has("capacity") ? "buffer"
                                   : inputs.has("batch")    ? "slotted"
                                                            : "mm1";
    const double load = inputs.number("load");
    if (queue == "buffer") {
        return runs_of_buffer(Batches::of(inputs.word("batch"), load), load,
                              inputs.count("capacity"));
    }
    if (load >= 1) {
        throw InputError("a load of {:g} is unstable: without a --capacity it must be below 1",
                         load);
    }
    const double deadline = inputs.number("deadline");
    return queue == "mm1" ? runs_of_mm1(load, deadline)
           : queue == "md1"
               ? runs_of_md1(load, deadline)
               : runs_of_slots(Batches::of(inputs.word("batch"), load), load, deadline);
}

}  // namespace

Model runs_model() {
    return {
        "runs",
        "How many packets in a row miss a deadline or find the buffer full, and for how long?",
        "It assumes one FIFO queue with Poisson arrivals or independent batches in slots, which "
        "still sends the late packets.",
        "--load 0.8 --deadline 3",
        {Parameter::word("queue", {"mm1", "md1", "slotted", "buffer"},
                         "By default buffer with --capacity, else slotted with --batch, else mm1"),
         Parameter::number("load", 0.001, 10, "The offered load"),
         Parameter::time("deadline", 0, 10'000,
                         "A longer wait is a loss; in slots, so is one just as long"),
         Batches::parameter(),
         Parameter::count("capacity", 1, 10'000, "The buffer's packets, with the one being sent")},
        evaluate_runs};
}

}  // namespace hoplax::model
