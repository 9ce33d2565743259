#include "control/wrong_clocks.hpp"

#include <fmt/ranges.h>

#include <vector>

namespace hoplax {

std::optional<std::string> WrongClocks::note(IpAddress source, Suspect seen) {
    if (suspects_.size() == most && !suspects_.contains(source)) {
        return std::nullopt;
    }
    Suspect& suspect = suspects_[source];
    seen.is_logged = suspect.is_logged;
    suspect = std::move(seen);
    if (suspect.is_logged ||
        !lines_.take(std::chrono::nanoseconds(suspect.seen_at.time_since_epoch()).count())) {
        return std::nullopt;
    }
    suspect.is_logged = true;
    const double seconds = suspect.laxity.count();
    return fmt::format(
        "port {}: packets from {} arrive {:.1f} s {} their deadline; its clock or this router's "
        "looks wrong",
        suspect.port, source.text(), std::abs(seconds), seconds < 0 ? "after" : "before");
}

void WrongClocks::forget_old(Clock::time_point now) {
    std::erase_if(suspects_, [&](const auto& one) { return now - one.second.seen_at > memory; });
}

std::optional<std::string> WrongClocks::summary() const {
    constexpr std::size_t few = 4;
    std::vector<std::string> names;
    for (auto next = suspects_.begin(); next != suspects_.end() && names.size() < few; ++next) {
        names.push_back(next->first.text());
    }
    if (names.empty()) {
        return std::nullopt;
    }
    return fmt::format("the deadlines from {}{} tell of a wrong clock; see `hoplax show clocks`",
                       fmt::join(names, ", "), suspects_.size() > few ? " and others" : "");
}

}  // namespace hoplax
