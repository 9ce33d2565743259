#include "tools/model/slotted_queue.hpp"

namespace hoplax::model {

Vector slotted_occupancy(const Batches& batches, int most) {
    Vector weights = Vector::Unit(most + 1, 0);
    for (int level = 1; level <= most; ++level) {
        // It falls below a level as often as it rises to it or past it.
        double rises = weights(0) * batches.at_least(level);
        for (int from = std::max(1, level - batches.size()); from < level; ++from) {
            rises += weights(from) * batches.at_least(level - from + 1);
        }
        weights(level) = rises / batches.exactly(0);
        if (weights(level) > 1e20) {
            weights /= double{weights(level)};
        }
    }
    return weights / weights.sum();
}

double fifo_wait_dropping_front(const Batches& batches, const Vector& occupancy) {
    const auto capacity = static_cast<int>(occupancy.size()) - 1;
    // By the queue's length and a packet's place in it: how often it is so, and the waits till
    // then.
    Matrix visits = Matrix::Zero(capacity + 1, capacity + 1);
    Matrix waits = visits;
    int greatest = 0;
    while (greatest < capacity && batches.at_least(greatest + 1) > 1e-18) {
        ++greatest;
    }
    for (int held = 0; held <= capacity; ++held) {
        for (int batch = 1; batch <= greatest; ++batch) {
            const int length = std::min(std::max(held - 1, 0) + batch, capacity);
            visits.row(length).segment(length - batch + 1, batch).array() +=
                occupancy(held) *
                (batch < capacity ? batches.exactly(batch) : batches.at_least(batch));
        }
    }
    for (int place = capacity; place > 1; --place) {
        for (int length = place; length <= capacity; ++length) {
            for (int batch = 0; batch <= greatest; ++batch) {
                const int longer = std::min(length - 1 + batch, capacity);
                const int nearer = place - 1 - (length - 1 + batch - longer);
                if (nearer >= 1) {
                    visits(longer, nearer) += batches.exactly(batch) * visits(length, place);
                    waits(longer, nearer) +=
                        batches.exactly(batch) * (waits(length, place) + visits(length, place));
                }
            }
        }
    }
    return waits.col(1).sum() / visits.col(1).sum();
}

double lifo_wait_dropping_front(const Batches& batches, int capacity) {
    // A waiting packet's fate depends only on how many are above it. State 0 has one above.
    const int states = capacity - 1;
    if (states == 0) {
        return 0;
    }
    Matrix moves(states, states);
    Vector exits(states);
    Vector arrivals(states);
    for (int from = 0; from < states; ++from) {
        for (int to = 0; to < states; ++to) {
            moves(from, to) = batches.exactly(to - from + 1);
        }
        exits(from) = batches.at_least(states - from + 1) + (from == 0 ? batches.exactly(0) : 0);
        arrivals(from) = batches.at_least(from + 2);
    }
    const Vector sent = total_reward(moves, exits, batches.exactly(0) * Vector::Unit(states, 0));
    return arrivals.dot(total_reward(moves, exits, sent)) /
           (batches.at_least(1) + arrivals.dot(sent));
}

}  // namespace hoplax::model
