// Schulzrinne's thesis, 6.2: a periodic stream among background batches. The chain's state is the
// packets left over from the slot before.

#include "os/error.hpp"
#include "tools/model/batches.hpp"
#include "tools/model/markov.hpp"
#include "tools/model/model.hpp"

namespace hoplax::model {
namespace {

/// Some slots in a row.
struct Stretch {
    Stretch then(const Stretch& next) const {
        return {moves * next.moves, lost + moves * next.lost};
    }

    Matrix moves;
    /// The mean of the packets lost in it, by the state at its start.
    Vector lost;
};

/// A slot in which `extra` packets come besides the batch.
Stretch one_slot(const Batches& batches, int capacity, int extra) {
    Stretch slot{Matrix::Zero(capacity, capacity), Vector(capacity)};
    for (int left = 0; left < capacity; ++left) {
        const int room = capacity - left - extra;
        for (int batch = 0; batch < room; ++batch) {
            slot.moves(left, std::max(left + extra + batch - 1, 0)) += batches.exactly(batch);
        }
        slot.moves(left, capacity - 1) += batches.at_least(room);
        slot.lost(left) = batches.excess(room);
    }
    return slot;
}

Stretch repeated(Stretch slot, int times) {
    const Index size = slot.lost.size();
    Stretch all{Matrix::Identity(size, size), Vector::Zero(size)};
    for (; times > 0; times /= 2) {
        all = times % 2 == 1 ? all.then(slot) : all;
        slot = times > 1 ? slot.then(slot) : slot;
    }
    return all;
}

/// The slots before the first success, where each has this `chance`.
Stretch repeated_at_random(const Stretch& slot, double chance) {
    const Index size = slot.lost.size();
    const Matrix visits =
        dominant_inverse(Matrix::Identity(size, size) - (1 - chance) * slot.moves);
    return {chance * visits, (1 - chance) * (visits * slot.lost)};
}

/// How many of the batch are ahead of the stream's packet.
Batches packets_ahead(const Batches& batches, std::string_view position) {
    if (position != "random") {
        return position == "last" ? batches : Batches({1.0});
    }
    std::vector<double> probabilities(batches.size());
    double sum = 0;
    for (int batch = batches.size() - 1; batch >= 0; --batch) {
        sum += batches.exactly(batch) / (batch + 1);
        probabilities[batch] = sum;
    }
    return Batches(std::move(probabilities));
}

Answer evaluate_periodic(const Inputs& inputs) {
    const double load = inputs.number("load");
    const int capacity = inputs.count("capacity");
    const bool is_fixed = inputs.word("spacing") == "fixed";
    const double asked = inputs.number("period");
    const double period = is_fixed ? std::round(asked) : asked;
    const Batches batches = Batches::of(inputs.word("batch"), load);
    const Batches ahead = packets_ahead(batches, inputs.word("position"));

    const Stretch plain = one_slot(batches, capacity, 0);
    const Stretch between = is_fixed ? repeated(plain, static_cast<int>(period) - 1)
                                     : repeated_at_random(plain, 1 / period);
    const Stretch cycle = one_slot(batches, capacity, 1).then(between);
    const Vector found = stationary(cycle.moves);
    Vector fate(capacity);
    double waited = 0;
    double admitted = 0;
    for (int left = 0; left < capacity; ++left) {
        fate(left) = ahead.at_least(capacity - left);
        for (int before = 0; left + before < capacity; ++before) {
            admitted += found(left) * ahead.exactly(before);
            waited += found(left) * ahead.exactly(before) * (left + before);
        }
    }
    const double loss = found.dot(fate);
    // A loss leaves the buffer full, whatever came before.
    const double conditional = between.moves.row(capacity - 1).dot(fate);

    Answer answer;
    answer.probability("loss", loss);
    answer.loss_runs(loss, conditional);
    answer.time("mean_wait", waited / admitted);
    answer.probability("background_loss", (found.dot(cycle.lost) - loss) / (load * period));
    answer.number("total_load", load + 1 / period);
    answer.port_keys = {{"limit", std::to_string(capacity)}};
    if (std::abs(period - asked) > 1e-6) {
        answer.notes.push_back(fmt::format(
            "a fixed period is a whole number of slots, so {:g} stands for {:g}", period, asked));
    }
    return answer;
}

}  // namespace

Model periodic_model() {
    return {"periodic",
            "How often does a periodic stream lose a packet, and two in a row, in a buffer that it "
            "shares?",
            "It assumes packets of one size, one FIFO queue, and background batches that are "
            "independent from slot to slot.",
            "--batch geometric --load 0.7 --period 3 --capacity 3 --position last",
            {Batches::parameter(), Parameter::number("load", 0.001, 10, "The background's load"),
             Parameter::time("period", 1, 1e6, "From one packet of the stream to the next"),
             Parameter::count("capacity", 1, 1000, "The buffer's packets, with the one being sent"),
             Parameter::word("position", {"first", "last", "random"},
                             "Where the stream's packet stands in its slot's batch")
                 .or_else("random"),
             Parameter::word("spacing", {"fixed", "geometric"},
                             "Whether the period is exact, or the mean of a random one")
                 .or_else("fixed")},
            evaluate_periodic};
}

}  // namespace hoplax::model
