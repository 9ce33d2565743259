#include "tools/lab/pings.hpp"

#include <algorithm>
#include <limits>

#include "os/error.hpp"
#include "os/interrupt.hpp"

namespace hoplax {

using namespace std::chrono_literals;

// With `-w`, ping sends on until it has as many answers, and so waits for those that are late.
Pings::Pings(const NetNamespace& from, const IpAddress& to, Duration duration)
    : count_(std::max<std::size_t>(duration / 50ms, 1)),
      ping_({"env", "LC_ALL=C", "ping", "-n", "-i", "0.05", "-c", std::to_string(count_), "-w",
             std::to_string(2 * duration / 1s + 5), to.text()},
            &from) {}

Pings::Result Pings::finish() {
    while (!ping_.wait(100ms)) {
        interrupt::throw_if_requested();
    }
    if (ping_.wait() > 1) {
        throw Failure("ping failed: {}", ping_.errors());
    }
    constexpr double never = std::numeric_limits<double>::infinity();
    Result result{0, std::vector(count_, never)};
    for (const std::string& line : split_list(ping_.output(), '\n')) {
        const auto after = [&](std::string_view label) {
            const std::size_t at = line.find(label);
            return at == std::string::npos ? never : std::stod(line.substr(at + label.size()));
        };
        if (const double number = after("icmp_seq="); number <= static_cast<double>(count_)) {
            result.times.at(static_cast<std::size_t>(number) - 1) = after("time=");
        }
    }
    std::ranges::sort(result.times);
    result.lost = std::ranges::count(result.times, never);
    return result;
}

}  // namespace hoplax
