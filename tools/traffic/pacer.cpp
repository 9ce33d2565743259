#include "tools/traffic/pacer.hpp"

namespace hoplax {

Pacer::Pacer(std::vector<Source*> sources, Duration end) : sources_(std::move(sources)), end_(end) {
    for (std::size_t flow = 0; flow < sources_.size(); ++flow) {
        refill(flow);
    }
}

void Pacer::take(Duration now, std::size_t most, Batch<Due>& due) {
    due.clear();
    while (!heads_.empty() && heads_.top().packet.time <= now && due.size() < most &&
           (due.empty() || due[0].flow == heads_.top().flow)) {
        due.push_back(heads_.top());
        heads_.pop();
        refill(due[0].flow);
    }
}

void Pacer::refill(std::size_t flow) {
    if (const auto packet = (*sources_[flow])(); packet && packet->time < end_) {
        heads_.push({flow, *packet});
    }
}

}  // namespace hoplax
