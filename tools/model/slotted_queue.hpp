#pragma once

#include "tools/model/batches.hpp"
#include "tools/model/markov.hpp"

/// A queue that gets a batch at the start of each slot, and then sends one packet.
namespace hoplax::model {

/// How likely it is to hold 0 to `most` packets once the batch is in, given that it holds no more.
/// That is the same whether or not it has room for more.
Vector slotted_occupancy(const Batches& batches, int most);

/// The mean wait of the packets that are sent, when a full queue drops its oldest.
double fifo_wait_dropping_front(const Batches& batches, const Vector& occupancy);
double lifo_wait_dropping_front(const Batches& batches, int capacity);

}  // namespace hoplax::model
