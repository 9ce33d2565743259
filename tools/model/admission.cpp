// Andersen: calls of a fixed bandwidth share a link with elastic ones, which slow down to make
// room and may wait. The chain's state is the number of each.

#include <boost/math/special_functions/gamma.hpp>

#include <map>
#include <numeric>

#include "os/error.hpp"
#include "tools/model/markov.hpp"
#include "tools/model/model.hpp"

namespace hoplax::model {
namespace {

struct CallClass {
    double bandwidth;
    double rate;
    double holding;
};

struct SharedLink {
    /// Rounded down, but not from 4.999999999 to 4.
    static double whole(double ratio) { return std::floor(ratio + 1e-9); }

    double spare(int x) const { return std::max(capacity - x * fixed.bandwidth, 0.0); }
    double most_fixed() const { return whole(capacity / fixed.bandwidth); }
    double places(int x) const { return whole(spare(x) / (min_ratio * elastic.bandwidth)); }

    // With x fixed calls and y elastic ones.
    int served(int x, int y) const { return std::min(y, static_cast<int>(places(x))); }
    double elastic_bandwidth(int x, int y) const {
        return std::min(served(x, y) * elastic.bandwidth, spare(x));
    }

    GridChain::Rates rates(int x, int y) const {
        return {.x_up = x < most_fixed() && served(x, y) <= places(x + 1) ? fixed.rate : 0,
                .x_down = x / fixed.holding,
                .y_up = y < places(x) + queue ? elastic.rate : 0,
                .y_down = elastic_bandwidth(x, y) / elastic.bandwidth / elastic.holding};
    }

    double capacity;
    CallClass fixed;
    CallClass elastic;
    double min_ratio;
    int queue;
};

/// Follows one elastic call until it ends, through the states that are not vanishingly rare.
class CallChain {
public:
    CallChain(const SharedLink& link, const std::vector<Vector>& states)
        : link_(link), states_(states) {
        for (int x = 0; x < std::ssize(states); ++x) {
            for (int y = 1; y < states[x].size(); ++y) {
                if (const int at = index_of({x, y, y - link.served(x, y)}); at >= 0) {
                    start_[at] = states[x](y - 1);
                }
            }
        }
        for (int from = 0; from < std::ssize(found_) && from < most_states; ++from) {
            add_moves(from);
        }
    }

    /// By uniformisation. Nothing if that would take more than a few seconds.
    std::function<double(double)> tail(double mean) const {
        const auto work = static_cast<double>(moves_.size() + found_.size());
        const double rate = std::ranges::max(leaving_);
        if (found_.size() > leaving_.size() || work * rate * 10 * mean > 2e9) {
            return nullptr;
        }
        const Vector stays = 1 - Vector::Map(leaving_.data(), std::ssize(leaving_)).array() / rate;
        Vector now = Vector::Map(start_.data(), std::ssize(start_));
        now /= now.sum();
        std::vector<double> lasts{1};
        while (lasts.back() > 1e-7) {
            if (work * static_cast<double>(lasts.size()) > 5e9) {
                return nullptr;
            }
            const Vector flows = now / rate;
            now.array() *= stays.array();
            for (const Move& move : moves_) {
                now(move.to) += flows(move.from) * move.rate;
            }
            lasts.push_back(now.sum());
        }
        return [lasts, rate](double time) {
            const double events = rate * time;
            const double spread = 8 * std::sqrt(events) + 20;
            double sum = 0;
            for (auto n = static_cast<std::size_t>(std::max(events - spread, 0.0));
                 n < lasts.size() && static_cast<double>(n) < events + spread; ++n) {
                sum +=
                    lasts[n] * boost::math::gamma_p_derivative(static_cast<double>(n + 1), events);
            }
            return sum;
        };
    }

private:
    static constexpr int most_states = 200'000;

    /// The link's state, and the call's place in the queue, which is 0 once it is served.
    using State = std::array<int, 3>;

    struct Move {
        int from;
        int to;
        double rate;
    };

    /// Negative for a state that is left out.
    int index_of(State state) {
        if (states_[state[0]].segment<2>(state[1] - 1).sum() < 1e-13) {
            return -1;
        }
        const auto [entry, is_new] = indexes_.try_emplace(state, found_.size());
        if (is_new) {
            found_.push_back(state);
            start_.push_back(0);
        }
        return entry->second;
    }

    void add_moves(int from) {
        const auto [x, y, place] = found_[from];
        const GridChain::Rates rates = link_.rates(x, y);
        const int served = link_.served(x, y);
        const double others_end = rates.y_down * (place == 0 ? 1 - 1.0 / served : 1);
        for (const auto& [to_x, to_y, rate] :
             {std::tuple(x + 1, y, rates.x_up), std::tuple(x - 1, y, rates.x_down),
              std::tuple(x, y + 1, rates.y_up), std::tuple(x, y - 1, others_end)}) {
            if (rate > 0) {
                const int started = link_.served(to_x, to_y) - served + (to_y < y ? 1 : 0);
                if (const int to = index_of({to_x, to_y, std::max(place - started, 0)}); to >= 0) {
                    moves_.push_back({from, to, rate});
                }
            }
        }
        leaving_.push_back(rates.x_up + rates.x_down + rates.y_up + rates.y_down);
    }

    const SharedLink& link_;
    const std::vector<Vector>& states_;
    std::map<State, int> indexes_;
    std::vector<State> found_;
    std::vector<double> start_;
    std::vector<double> leaving_;
    std::vector<Move> moves_;
};

SharedLink read_shared_link(const Inputs& inputs) {
    const auto both = [&](const std::string& name) {
        std::vector<double> values = inputs.list(name);
        if (values.size() != 2) {
            throw InputError("--{} needs two values: for the fixed calls, and for the elastic ones",
                             name);
        }
        return values;
    };
    const auto bandwidths = both("bandwidths");
    const auto rates = both("rates");
    const auto holding = both("holding-times");
    const SharedLink link{inputs.number("capacity"),
                          {bandwidths[0], rates[0], holding[0]},
                          {bandwidths[1], rates[1], holding[1]},
                          inputs.number("min-ratio"),
                          inputs.count("queue")};
    if (link.most_fixed() < 1 || link.places(0) < 1) {
        throw InputError("a capacity of {:g} has no room for even one {} call", link.capacity,
                         link.most_fixed() < 1 ? "fixed" : "elastic");
    }
    if (const double states = (link.most_fixed() + 1) * (link.places(0) / 2 + link.queue + 1);
        states > 2e6) {
        throw InputError("this makes about {:.0f} states, and the limit is 2000000", states);
    }
    return link;
}

Answer evaluate_admission(const Inputs& inputs) {
    const SharedLink link = read_shared_link(inputs);
    GridChain chain{{}, [&](int x, int y) { return link.rates(x, y); }};
    for (int x = 0; x <= link.most_fixed(); ++x) {
        chain.heights.push_back(static_cast<int>(link.places(x)) + link.queue + 1);
    }
    const std::vector<Vector> states = stationary(chain);
    const auto mean_of = [&](const auto& value) {
        double sum = 0;
        for (int x = 0; x < std::ssize(states); ++x) {
            for (int y = 0; y < states[x].size(); ++y) {
                sum += states[x](y) * value(x, y);
            }
        }
        return sum;
    };
    const double fixed_blocking = mean_of([&](int x, int y) { return link.rates(x, y).x_up == 0; });
    const double elastic_blocking =
        mean_of([&](int x, int y) { return link.rates(x, y).y_up == 0; });
    const double admitted = mean_of([&](int x, int y) { return link.rates(x, y).y_up; });
    const double time = mean_of([](int, int y) { return y; }) / admitted;

    Answer answer;
    answer.probability("elastic_blocking", elastic_blocking);
    answer.probability("fixed_blocking", fixed_blocking);
    answer.time("mean_time_in_system", time);
    answer.time("mean_wait",
                mean_of([&](int x, int y) { return y - link.served(x, y); }) / admitted);
    answer.gain("carried_bandwidth", mean_of([&](int x, int y) {
                    return x * link.fixed.bandwidth + link.elastic_bandwidth(x, y);
                }));
    answer.gain("performance",
                (1 - fixed_blocking - elastic_blocking) * link.elastic.holding / time);
    answer.count("states", std::accumulate(chain.heights.begin(), chain.heights.end(), 0));
    if (inputs.wants_distributions) {
        if (const auto tail = CallChain(link, states).tail(time)) {
            answer.percentiles("time_in_system", tail, time);
        } else {
            answer.notes.emplace_back(
                "the distribution of the time in the system would take too long at this size");
        }
    }
    return answer;
}

}  // namespace

Model admission_model() {
    return {"admission",
            "How many calls are blocked when fixed-rate calls share a link with elastic ones that "
            "slow down or wait?",
            "It assumes Poisson arrivals, exponential holding times and sizes, and equal shares "
            "for the elastic calls.",
            "--capacity 60 --bandwidths 1,10 --rates 30,3 --min-ratio 0.4 --queue 0",
            {Parameter::number("capacity", 1e-6, 1e13, "The link's bandwidth, in any unit"),
             Parameter::number("bandwidths", 1e-6, 1e13,
                               "Of a fixed call, and of an elastic one at full speed")
                 .list(),
             Parameter::number("rates", 1e-9, 1e6, "The arrival rates of the two").list(),
             Parameter::number("holding-times", 1e-6, 1e9, "Their mean lengths at full speed")
                 .list()
                 .or_else("1,1"),
             Parameter::number("min-ratio", 0.001, 1,
                               "The least share of its bandwidth that an elastic call accepts")
                 .or_else("1"),
             Parameter::count("queue", 0, 10'000, "The elastic calls that may wait").or_else("0")},
            evaluate_admission,
            0};
}

}  // namespace hoplax::model
