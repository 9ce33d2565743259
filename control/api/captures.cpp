#include "control/api/captures.hpp"

#include <boost/algorithm/hex.hpp>

#include <thread>

#include "text/json.hpp"

namespace hoplax {

using namespace std::chrono_literals;

void Captures::compile(const std::string& filter, Compiled done) {
    constexpr std::size_t most_at_once = 8;
    if (compiling_.size() == most_at_once) {
        throw Failure("the names in {} other filters are still being looked up", most_at_once);
    }
    std::packaged_task<Filter()> task([filter] { return Filter(filter); });
    std::future<Filter> result = task.get_future();
    std::thread(std::move(task)).detach();  // or a stop would wait for the name server
    result.wait_for(2ms);
    compiling_.emplace_back(std::move(result), std::move(done));
    collect_filters();
}

void Captures::collect_filters() {
    compiling_.remove_if([](auto& one) {
        auto& [result, done] = one;
        const bool is_ready = result.wait_for(0s) == std::future_status::ready;
        if (is_ready) {
            done(std::move(result));
        }
        return is_ready;
    });
    collector_ = compiling_.empty() ? nullptr : loop_.after(10ms, [this] { collect_filters(); });
}

std::uint64_t Captures::start(PortIndex port, const Filter& filter, Capture::Wanted wanted) {
    if (dataplane_.port(port).capture.get() != nullptr) {
        throw Failure("another capture is running on port {}", dataplane_.port(port).plan.name);
    }
    dataplane_.port(port).capture.replace(std::make_unique<Capture>(filter, wanted),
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
    auto& copies = dataplane_.port(capture->second.port).capture;
    Json frames = Json::array();
    const std::uint64_t missed = copies.get()->read([&](const Capture::Copy& copy) {
        std::string digits;
        boost::algorithm::hex_lower(copy.bytes, std::back_inserter(digits));
        frames.push_back({{"time_ns", copy.time.time_since_epoch().count()},
                          {"direction", copy.side == Capture::Side::in ? "in" : "out"},
                          {"dropped", copy.drop ? Json(text_of(*copy.drop).name) : Json()},
                          {"length", copy.length},
                          {"hex", std::move(digits)}});
    });
    if (stop) {
        copies.replace(nullptr, dataplane_.tables().rcu);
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
