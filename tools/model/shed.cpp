// Choi: pairs of packets from a modulated Poisson source, of which a long queue sends only one. The
// chain looks at the start of each service: at the pairs present, and the source's phase.

#include "os/error.hpp"
#include "tools/model/mmpp.hpp"
#include "tools/model/model.hpp"

namespace hoplax::model {
namespace {

class ShedQueue {
public:
    ShedQueue(const Mmpp& source, int threshold, int capacity, std::array<double, 2> times)
        : source_(source),
          phases_(source.phases()),
          threshold_(threshold),
          capacity_(capacity),
          times_(times),
          moves_(Matrix::Zero(capacity * phases_, capacity * phases_)),
          time_in_(Matrix::Zero(phases_, capacity + 1)) {
        const std::array after{source.after(times[0]), source.after(times[1])};
        const Matrix idle = source.until_arrival();
        const Matrix wakes = idle * source.rates().asDiagonal();
        for (int present = 1; present <= capacity; ++present) {
            const Mmpp::Counts& counts = after[grade(present)];
            for (int came = 0; came < std::ssize(counts); ++came) {
                const int left = std::min(present + came, capacity) - 1;
                moves_.block(row(present), row(std::max(left, 1)), phases_, phases_) +=
                    left == 0 ? Matrix(counts[came] * wakes) : counts[came];
            }
        }
        starts_ = stationary(moves_).reshaped(phases_, capacity);
        for (const int served : {0, 1}) {
            time_in_ += spread(served, source.during(times[served]));
        }
        const Matrix ends = spread(grade(1), after[grade(1)]);
        time_in_.col(0) = idle.transpose() * ends.col(1);
    }

    /// For each service, the mean time in each phase (a row) with so many pairs present (a column).
    const Matrix& time_in() const { return time_in_; }

    double shed_share() const {
        return starts_.rightCols(capacity_ - std::min(threshold_, capacity_)).sum();
    }

    /// Adds the distribution of the wait, if its own mean confirms the exact one.
    void add_waits(Answer& answer, double mean) const {
        const std::vector<Slice> slices = wait_slices();
        double sliced_mean = 0;
        for (const Slice& slice : slices) {
            sliced_mean += slice.share * (slice.from + slice.width / 2);
        }
        if (std::abs(sliced_mean - mean) > 0.002 * mean + 1e-9) {
            answer.notes.emplace_back("the wait's distribution did not converge, and is left out");
            return;
        }
        const auto tail = [&](double time) {
            double sum = 0;
            for (const Slice& slice : slices) {
                sum += slice.share * std::clamp((slice.from - time) / slice.width + 1, 0.0, 1.0);
            }
            return sum;
        };
        answer.percentiles("wait", tail, mean);
    }

private:
    /// Some of the admitted pairs, whose waits lie evenly in an interval.
    struct Slice {
        double from;
        double width;
        double share;
    };

    /// A part of a service, and the pairs that arrive in it.
    struct Moment {
        /// What is left of the service when the part ends.
        double rest;
        double width;
        /// The arrivals for each service, by phase and by the pairs that they find.
        Matrix arrivals;
        Mmpp::Counts later;
    };

    int grade(int present) const { return present <= threshold_ ? 0 : 1; }
    Index row(int present) const { return (present - 1) * phases_; }

    /// The services of one grade, by phase and pairs present once `counts` have come.
    Matrix spread(int served, const Mmpp::Counts& counts) const {
        Matrix result = Matrix::Zero(phases_, capacity_ + 1);
        for (int present = 1; present <= capacity_; ++present) {
            for (int came = 0; grade(present) == served && came < std::ssize(counts); ++came) {
                result.col(std::min(present + came, capacity_)).noalias() +=
                    counts[came].transpose() * starts_.col(present - 1);
            }
        }
        return result;
    }

    std::vector<Moment> moments() const {
        constexpr int parts = 64;
        std::vector<Moment> all;
        for (const int served : {0, 1}) {
            const double width = times_[served] / parts;
            Matrix before = Matrix::Zero(phases_, capacity_ + 1);
            for (int part = 1; part <= parts; ++part) {
                const Matrix so_far =
                    source_.rates().asDiagonal() * spread(served, source_.during(part * width));
                const double rest = (parts - part) * width;
                all.push_back({rest, width, so_far - before, source_.after(rest + width / 2)});
                before = so_far;
            }
        }
        return all;
    }

    /// A pair waits for the rest of one service, and for the pairs ahead. How many of those are
    /// shed depends on the pairs that come behind it.
    std::vector<Slice> wait_slices() const {
        const std::vector<Moment> parts = moments();
        const Index whole = row(std::min(threshold_, capacity_) + 1);
        const Index cut = moves_.rows() - whole;
        std::vector<Slice> slices;
        // By the state at the next start: how likely it is that so many of those ahead are shed.
        Matrix shed = Matrix::Ones(moves_.rows(), 1);
        for (int ahead = 0; ahead + 1 < capacity_; ++ahead) {
            Matrix next_start = Matrix::Zero(moves_.rows(), std::ssize(parts));
            for (Index p = 0; p < next_start.cols(); ++p) {
                for (int came = 0; came < std::ssize(parts[p].later); ++came) {
                    next_start.col(p)
                        .segment(row(std::min(ahead + 2 + came, capacity_) - 1), phases_)
                        .noalias() +=
                        parts[p].later[came].transpose() * parts[p].arrivals.col(ahead + 1);
                }
            }
            const Matrix shares = next_start.transpose() * shed;
            for (Index p = 0; p < shares.rows(); ++p) {
                for (int count = 0; count <= ahead; ++count) {
                    if (shares(p, count) > 1e-14) {
                        slices.push_back(
                            {parts[p].rest + (ahead - count) * times_[0] + count * times_[1],
                             parts[p].width, shares(p, count)});
                    }
                }
            }
            const Matrix moved = moves_ * shed;
            shed.setZero(moves_.rows(), ahead + 2);
            shed.topLeftCorner(whole, ahead + 1) = moved.topRows(whole);
            shed.bottomRightCorner(cut, ahead + 1) = moved.bottomRows(cut);
        }
        return slices;
    }

    const Mmpp& source_;
    Index phases_;
    int threshold_;
    int capacity_;
    std::array<double, 2> times_;
    Matrix moves_;
    Matrix starts_;
    Matrix time_in_;
};

Answer evaluate_shed(const Inputs& inputs) {
    constexpr int most_states = 4000;
    constexpr int most_states_for_waits = 300;
    const std::vector<double> rates = inputs.list("rates");
    const std::vector<double> times = inputs.list("service-times");
    const int threshold = inputs.count("threshold");
    const int capacity = inputs.count("capacity");
    const auto states = std::ssize(rates) * capacity;
    if (times.size() != 2) {
        throw InputError(
            "--service-times needs two values: for a whole pair, and for one that is shed");
    }
    if (threshold > capacity) {
        throw InputError("a --threshold of {} can never be passed with a --capacity of {}",
                         threshold, capacity);
    }
    if (states > most_states || rates.size() > 32) {
        throw InputError(
            "{} rates and a capacity of {} make {} states; the limits are 32 rates and {} states",
            rates.size(), capacity, states, most_states);
    }
    const Mmpp source(
        rates,
        rates.size() > 1 || inputs.has("switch") ? inputs.list("switch") : std::vector<double>(),
        std::max(times[0], times[1]), capacity);
    const ShedQueue queue(source, threshold, capacity, {times[0], times[1]});
    const Vector arrivals = queue.time_in().transpose() * source.rates();
    const Vector time = queue.time_in().colwise().sum();
    // One pair is admitted for each service, so Little's law needs no division.
    const double wait = time.tail(capacity).dot(Vector::LinSpaced(capacity, 0, capacity - 1));

    Answer answer;
    answer.probability("loss", arrivals(capacity) / arrivals.sum());
    answer.probability("shed_share", queue.shed_share());
    answer.number("mean_queue", (wait + time.tail(capacity).sum()) / time.sum());
    answer.time("mean_wait", wait);
    answer.probability("empty_probability", time(0) / time.sum());
    answer.number("load", times[0] * arrivals.sum() / time.sum());
    answer.counts("queue_distribution", items_of(time / time.sum()));
    if (states > most_states_for_waits) {
        answer.notes.push_back(
            fmt::format("the wait's distribution is given up to {} states", most_states_for_waits));
    } else if (inputs.wants_distributions) {
        queue.add_waits(answer, wait);
    }
    answer.port_keys = {{"shed_above", std::to_string(2 * threshold)},
                        {"limit", std::to_string(std::max(2 * capacity - 2, 2))}};
    return answer;
}

}  // namespace

Model shed_model() {
    return {
        "shed",
        "How much loss and delay does shed_above save when each packet comes with a discardable "
        "one?",
        "It assumes that such pairs come as a Markov-modulated Poisson process to one FIFO queue, "
        "and take a fixed time to send.",
        "--rates 0.5,2.0 --switch 0.1,0.2 --threshold 5 --capacity 10",
        {Parameter::rate("rates", 0, 1e6, "The rate of pairs in each state of the source").list(),
         Parameter::rate("switch", 0, 1e6,
                         "The rates from each state to each other one, row by row")
             .list(),
         Parameter::count("threshold", 0, 4000,
                          "With more pairs present, the one that starts is shed"),
         Parameter::count("capacity", 1, 4000, "The buffer's pairs, with the one being sent"),
         Parameter::time("service-times", 1e-6, 1e6, "For a whole pair, and for one that is shed")
             .list()
             .or_else("1,0.5")},
        evaluate_shed,
        2};
}

}  // namespace hoplax::model
