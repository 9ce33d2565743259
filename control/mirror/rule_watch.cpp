#include "control/mirror/rule_watch.hpp"

#include <fmt/ranges.h>

#include "os/log.hpp"

namespace hoplax {

using namespace std::chrono_literals;

RuleWatch::RuleWatch(std::vector<std::string> twins, LinuxRules mode, Detours& detour)
    : detour_(detour), mode_(mode), links_(std::move(twins)) {
    scan(Family::ipv4);
    thread_ = std::jthread([this](const std::stop_token& stop) { run(stop); });
}

void RuleWatch::set_mode(LinuxRules mode) {
    const std::scoped_lock lock(mutex_);
    mode_ = mode;
    update_detour(Family::ipv4);
    update_detour(Family::ipv6);
}

void RuleWatch::set_links(std::vector<std::string> links) {
    const std::scoped_lock lock(mutex_);
    links_ = std::move(links);
}

void RuleWatch::watch_ipv6(bool wanted) {
    if (with_ipv6_.exchange(wanted) != wanted) {
        scan(Family::ipv6);
    }
}

void RuleWatch::run(const std::stop_token& stop) {
    pthread_setname_np(pthread_self(), "rules");
    std::condition_variable_any timer;
    while (!stop.stop_requested()) {
        scan(Family::ipv4);
        scan(Family::ipv6);
        std::unique_lock lock(mutex_);
        timer.wait_for(lock, stop, 100ms, [] { return false; });
    }
}

void RuleWatch::scan(Family family) {
    constexpr std::size_t few = 8;
    const std::scoped_lock asking(asking_);
    std::unique_lock lock(mutex_);
    const std::vector<std::string> links = links_;
    lock.unlock();
    std::vector<std::string> found;
    try {
        if (family == Family::ipv4 || with_ipv6_) {
            found = rules_[family].find(links);
        }
    } catch (const std::exception& error) {
        found = {fmt::format("rules that could not be read ({})", error.what())};
    }
    found.resize(std::min(found.size(), few));
    lock.lock();
    found_[family] = std::move(found);
    update_detour(family);
}

void RuleWatch::update_detour(Family family) {
    const bool detour = mode_ == LinuxRules::obey && !found_[family].empty();
    if (detour_[family].exchange(detour) == detour) {
        return;
    }
    if (detour) {
        log::warning("{}: forwarded packets now go through Linux, which is slower, to meet {}",
                     name_of(family), fmt::join(found_[family], "; "));
    } else {
        log::info("{}: forwarded packets are back on the fast path", name_of(family));
    }
}

std::vector<std::string> RuleWatch::found_under(LinuxRules mode) const {
    const std::scoped_lock lock(mutex_);
    std::vector<std::string> all = found_.ipv4;
    std::ranges::copy_if(found_.ipv6, std::back_inserter(all), [&](const std::string& one) {
        return std::ranges::count(found_.ipv4, one) == 0;
    });
    return mode_ == mode ? all : std::vector<std::string>();
}

}  // namespace hoplax
