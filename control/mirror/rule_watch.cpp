#include "control/mirror/rule_watch.hpp"

#include <fmt/format.h>

#include "os/log.hpp"

namespace hoplax {

using namespace std::chrono_literals;

RuleWatch::RuleWatch(std::vector<std::string> twins, LinuxRules mode, std::atomic<bool>& detour)
    : detour_(detour), mode_(mode), links_(std::move(twins)) {
    take_up(rules_.find(links_));
    thread_ = std::jthread([this](const std::stop_token& stop) { run(stop); });
}

void RuleWatch::set_mode(LinuxRules mode) {
    const std::scoped_lock lock(mutex_);
    mode_ = mode;
    take_up(found_);
}

void RuleWatch::set_links(std::vector<std::string> links) {
    const std::scoped_lock lock(mutex_);
    links_ = std::move(links);
}

void RuleWatch::run(const std::stop_token& stop) {
    pthread_setname_np(pthread_self(), "rules");
    std::condition_variable_any timer;
    std::unique_lock lock(mutex_);
    while (!stop.stop_requested()) {
        const std::vector<std::string> links = links_;
        lock.unlock();
        std::vector<std::string> found;
        try {
            found = rules_.find(links);
        } catch (const std::exception& error) {
            found = {fmt::format("rules that could not be read ({})", error.what())};
        }
        lock.lock();
        take_up(std::move(found));
        timer.wait_for(lock, stop, 100ms, [] { return false; });
    }
}

void RuleWatch::take_up(std::vector<std::string> found) {
    constexpr std::size_t few = 8;
    found.resize(std::min(found.size(), few));
    found_ = std::move(found);
    const bool detour = mode_ == LinuxRules::obey && !found_.empty();
    if (detour_.exchange(detour) == detour) {
        return;
    }
    if (detour) {
        log::warning("forwarded packets now go through Linux, which is slower, to meet {}",
                     fmt::join(found_, "; "));
    } else {
        log::info("forwarded packets are back on the fast path");
    }
}

std::vector<std::string> RuleWatch::found_under(LinuxRules mode) const {
    const std::scoped_lock lock(mutex_);
    return mode_ == mode ? found_ : std::vector<std::string>();
}

}  // namespace hoplax
