// Schulzrinne's thesis, chapter 2: M/M/1 queues in a row, which turn away what would wait too long.

#include <boost/math/quadrature/gauss_kronrod.hpp>
#include <boost/math/tools/minima.hpp>

#include <utility>

#include "os/error.hpp"
#include "tools/model/markov.hpp"
#include "tools/model/model.hpp"

namespace hoplax::model {
namespace {

constexpr double unlimited = std::numeric_limits<double>::infinity();

/// One queue, and the delay of the packets that it admits: their wait, or with `bounds_system`
/// their time in the system. Both have a density that follows from counting level crossings.
class TandemNode {
public:
    TandemNode(double load, double limit, bool bounds_system)
        : load_(load), limit_(limit), bounds_system_(bounds_system) {
        const double idle = shape(0);
        const double scale = bounds_system ? 1 : load;
        const double admitted = (bounds_system ? 0 : idle) + scale * mass_above(0);
        const double refused = limit == unlimited ? 0 : scale * shape(limit);
        scale_ = scale / admitted;
        no_delay = bounds_system ? 0 : idle / admitted;
        drop = refused / (admitted + refused);
        empty = idle / (admitted + refused);
    }

    double density(double x) const { return scale_ * shape(x); }
    double tail(double x) const { return x < limit_ ? scale_ * mass_above(x) : 0; }

    double no_delay;
    double drop;
    double empty;

private:
    /// Scaled so that it cannot overflow under overload.
    double decay(double x) const { return std::exp((load_ - 1) * (load_ > 1 ? x - limit_ : x)); }

    double shape(double x) const {
        return decay(x) * (bounds_system_ ? std::exp(-load_ * std::exp(x - limit_)) : 1);
    }

    double mass_above(double x) const {
        // Further than this from the limit, the shape is the plain exponential to the last bit.
        const double bend = std::max(x, bounds_system_ ? limit_ - 40 : limit_);
        const double rate = std::abs(1 - load_);
        const double plain =
            rate == 0 ? bend - x
                      : decay(load_ > 1 ? bend : x) * -std::expm1(rate * (x - bend)) / rate;
        return plain + (bend < limit_
                            ? boost::math::quadrature::gauss_kronrod<double, 31>::integrate(
                                  [&](double at) { return shape(at); }, bend, limit_, 10, 1e-12)
                            : 0);
    }

    double load_;
    double limit_;
    bool bounds_system_;
    double scale_;
};

/// Lagrange's cubic through the four points from `first` on.
double cubic_at(const Vector& values, Index first, double x) {
    double sum = 0;
    for (Index i = first; i < first + 4; ++i) {
        double term = values(i);
        for (Index j = first; j < first + 4; ++j) {
            term *= i == j ? 1 : (x - static_cast<double>(j)) / static_cast<double>(i - j);
        }
        sum += term;
    }
    return sum;
}

/// P(the delays add up to more than `deadline`), by the trapezoid rule with `cells` cells to each
/// `span`. The sum's tail has its kinks at multiples of the span.
double late_on_grid(const std::vector<TandemNode>& nodes, double deadline, double span,
                    Index cells) {
    const double step = span / static_cast<double>(cells);
    const auto spans = static_cast<Index>(std::ceil(deadline / span));
    Vector late = Vector::Zero(spans * cells + 1);
    for (const TandemNode& node : nodes) {
        // Backwards, so that a convolution is a plain product.
        const Vector density = Vector::NullaryExpr(cells + 1, [&](Index i) {
            return step * node.density(step * static_cast<double>(cells - i));
        });
        for (Index i = late.size() - 1; i >= 0; --i) {
            const Index width = std::min(i, cells);
            const double ends = late(i - width) * density(cells - width) + late(i) * density(cells);
            late(i) = (i <= cells ? node.tail(step * static_cast<double>(i)) : 0) +
                      node.no_delay * late(i) +
                      late.segment(i - width, width + 1).dot(density.tail(width + 1)) - ends / 2;
        }
    }
    const double place = deadline / step;
    return cubic_at(
        late, std::clamp(static_cast<Index>(place) - 1, (spans - 1) * cells, spans * cells - 3),
        place);
}

struct Tandem {
    struct Losses {
        double drop;
        double late;
        TandemNode first;

        double total() const { return drop + late; }
    };

    Losses losses(double limit) const {
        std::vector<TandemNode> path;
        double drop = 0;
        for (int i = 0; i < nodes; ++i) {
            path.emplace_back(is_thinned ? load * (1 - drop) : load, limit, bounds_system);
            drop += (1 - drop) * path.back().drop;
        }
        return {drop, (1 - drop) * (nodes * limit <= deadline ? 0 : late(path, limit, drop)),
                path.front()};
    }

    /// Halves the step, and extrapolates, until the result stands.
    double late(const std::vector<TandemNode>& path, double limit, double drop) const {
        constexpr Index most_cells = 8192;
        const double span = std::min(limit, deadline);
        double coarse = late_on_grid(path, deadline, span, 16);
        double former = coarse;
        for (Index cells = 32; cells <= most_cells; cells *= 2) {
            const double fine = late_on_grid(path, deadline, span, cells);
            const double result = fine + (fine - std::exchange(coarse, fine)) / 3;
            const double tolerance = (cells < 2048 ? 1e-7 : 2e-5) * (result + 1e-3 * drop);
            if (std::abs(result - std::exchange(former, result)) <= tolerance + negligible &&
                cells > 32) {
                return std::clamp(result, 0.0, 1.0);
            }
        }
        throw Failure("the late loss did not converge with {} points to a limit of {:g}",
                      most_cells, limit);
    }

    /// Below deadline / nodes nothing is late, and above the deadline nothing is saved.
    double best_limit() const {
        return nodes == 1
                   ? deadline
                   : boost::math::tools::brent_find_minima(
                         [&](double limit) { return std::log(losses(limit).total() + negligible); },
                         deadline / nodes, deadline, 20)
                         .first;
    }

    int nodes;
    double load;
    double deadline;
    bool bounds_system;
    bool is_thinned;
};

Answer evaluate_tandem(const Inputs& inputs) {
    const std::string_view rule = inputs.word("discard");
    const Tandem tandem{inputs.count("nodes"), inputs.number("load"), inputs.number("deadline"),
                        rule == "bounded-system", inputs.word("traffic") == "thinned"};
    const double limit = inputs.is_none("max-wait") ? unlimited
                         : inputs.has("max-wait")   ? inputs.number("max-wait")
                                                    : tandem.best_limit();
    if (limit == unlimited && tandem.load >= 1) {
        throw InputError("with no --max-wait, a load of {:g} is unstable: it must be below 1",
                         tandem.load);
    }
    const Tandem::Losses losses = tandem.losses(limit);
    Answer answer;
    answer.probability("loss", losses.total());
    answer.probability("drop_loss", losses.drop);
    answer.probability("late_loss", losses.late);
    answer.gain("goodput", tandem.load * std::max(1 - losses.total(), 0.0));
    if (limit != unlimited) {
        answer.time("max_wait", limit);
        answer.port_keys = {{"policy", "\"fifo\""},
                            {"discard", fmt::format("\"{}\"", rule)},
                            {"max_wait", "{}", {limit}}};
    }
    answer.probability("join_probability", 1 - losses.first.drop);
    answer.probability("empty_probability", losses.first.empty);
    if (tandem.load < 1) {
        answer.probability("loss_without_limit", tandem.losses(unlimited).total());
    }
    return answer;
}

}  // namespace

Model tandem_model() {
    return {
        "tandem",
        "How many packets miss a deadline over a path, and which max_wait at each router loses the "
        "fewest?",
        "It assumes Poisson arrivals, exponential packet sizes drawn anew at each hop, and "
        "independent FIFO queues.",
        "--nodes 5 --load 0.8 --deadline 40.47 --max-wait 19",
        {Parameter::count("nodes", 1, 32, "The queues on the path"),
         Parameter::number("load", 0.001, 10, "The load offered to the first queue"),
         Parameter::time(
             "deadline", 0.001, 1e6,
             "What all the waits together may take; with bounded-system, service counts too"),
         Parameter::time("max-wait", 0.001, 1e6,
                         "The limit at each queue, or none; if it is left out, the best is found"),
         Parameter::word("discard", {"bounded-wait", "bounded-system"},
                         "The thesis's FIFO-BW or FIFO-BS")
             .or_else("bounded-wait"),
         Parameter::word("traffic", {"thinned", "homogeneous"},
                         "Whether drops lighten the load downstream")
             .or_else("thinned")},
        evaluate_tandem};
}

}  // namespace hoplax::model
