#include "dataplane/device/count_reader.hpp"

#include <rte_ethdev.h>

#include <utility>

namespace hoplax {
namespace {

using namespace std::chrono_literals;

std::optional<DeviceCounts> counts_of(Driver& driver, bool is_nic) {
    rte_eth_stats stats{};
    if (driver.read_statistics(stats) != 0) {
        return std::nullopt;
    }
    DeviceCounts counts{stats.opackets, stats.imissed, stats.ierrors, stats.oerrors, {}};
    if (is_nic) {
        counts.troubles = driver.extended_statistics();
    }
    std::erase_if(counts.troubles, [](const auto& counter) {
        const auto says = [&](const char* word) {
            return counter.first.find(word) != std::string::npos;
        };
        return counter.second == 0 ||
               std::ranges::none_of(
                   std::array{"drop", "miss", "err", "discard", "xoff", "pause", "exceeded"}, says);
    });
    return counts;
}

}  // namespace

const DeviceCounts& CountReader::read(Driver& driver, bool is_nic) {
    if (!is_nic) {
        last_ = counts_of(driver, is_nic).value_or(last_);
    } else if (!is_busy()) {
        wait();
        reading_ = std::async(std::launch::async, counts_of, std::ref(driver), is_nic);
        if (reading_.wait_for(50ms) == std::future_status::ready) {
            wait();
        }
    }
    return last_;
}

bool CountReader::is_busy() const {
    return reading_.valid() && reading_.wait_for(0s) != std::future_status::ready;
}

void CountReader::wait() {
    if (reading_.valid()) {
        last_ = reading_.get().value_or(last_);
    }
}

DeviceCounts CountReader::take_and_clear() {
    wait();
    return std::exchange(last_, {});
}

}  // namespace hoplax
