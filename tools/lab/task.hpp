#pragma once

#include <future>
#include <stop_token>

#include "text/units.hpp"

namespace hoplax {

/// Work on another thread, which is told to stop when this goes.
template <class Result>
class Task {
public:
    template <class Work>
    explicit Task(Work work) : result_(std::async(std::launch::async, work, stop_.get_token())) {}
    Task(const Task&) = delete;
    Task& operator=(const Task&) = delete;
    ~Task() { stop_.request_stop(); }

    bool ends_within(Duration time) { return result_.wait_for(time) == std::future_status::ready; }

    Result finish() {
        stop_.request_stop();
        return result_.get();
    }

private:
    std::stop_source stop_;
    std::future<Result> result_;
};

}  // namespace hoplax
