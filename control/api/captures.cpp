#include "control/api/captures.hpp"

#include <boost/algorithm/hex.hpp>

#include "text/json.hpp"

namespace hoplax {

std::uint64_t Captures::start(PortIndex port, const Filter& filter, Tap::Wanted wanted) {
    if (dataplane_.port(port).tap.get() != nullptr) {
        throw Failure("another capture is running on port {}", dataplane_.port(port).plan.name);
    }
    dataplane_.port(port).tap.replace(std::make_unique<Tap>(PacketFilter(filter.program()), wanted),
                                      dataplane_.tables().rcu);
    captures_[++started_].port = port;
    keep_alive(started_);
    return started_;
}

Json Captures::read(std::uint64_t number, bool stop) {
    const auto capture = captures_.find(number);
    if (capture == captures_.end()) {
        throw InputError("there is no capture {}; one that is not read for {} s ends", number,
                         patience.count());
    }
    auto& tap = dataplane_.port(capture->second.port).tap;
    Json frames = Json::array();
    const std::uint64_t missed = tap.get()->read([&](const Tap::Copy& copy) {
        std::string digits;
        boost::algorithm::hex_lower(copy.bytes, std::back_inserter(digits));
        frames.push_back({{"time_ns", copy.time.time_since_epoch().count()},
                          {"direction", copy.side == Tap::Side::in ? "in" : "out"},
                          {"dropped", copy.drop ? Json(text_of(*copy.drop).name) : Json()},
                          {"length", copy.length},
                          {"hex", std::move(digits)}});
    });
    if (stop) {
        tap.replace(nullptr, dataplane_.tables().rcu);
        captures_.erase(capture);
    } else {
        keep_alive(number);
    }
    return {{"frames", std::move(frames)}, {"missed", missed}};
}

void Captures::keep_alive(std::uint64_t number) {
    captures_.at(number).expiry = loop_.after(patience, [this, number] { read(number, true); });
}

}  // namespace hoplax
