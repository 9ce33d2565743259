#pragma once

#include <chrono>
#include <deque>
#include <optional>
#include <string>

#include "dataplane/counters.hpp"
#include "dataplane/token_bucket.hpp"
#include "os/udp.hpp"

namespace hoplax {

/// Words the log's lines about flows that cannot carry the option, each with its remedy.
class UnmarkedFlowLog {
public:
    using Clock = std::chrono::steady_clock;

    /// The flows that it remembers having named.
    static constexpr std::size_t most = 1024;

    struct Flow {
        /// Their ports are zero for a protocol that has none.
        Endpoint source;
        Endpoint destination;
        std::uint8_t protocol = 0;

        friend bool operator==(const Flow&, const Flow&) = default;
    };

    /// A packet that could not take the option.
    struct Case {
        Flow flow;
        std::string port;
        /// None for a stream.
        std::optional<std::string> rule;
        /// The counter that it went to.
        Stat cause = Stat::unmarked_max_size;
        /// Of the IP packet, as it came.
        std::size_t length = 0;
        /// Of its way out.
        std::size_t mtu = 0;
    };

    /// Returns a line once for each flow, and no more than ten a minute. A line says how many flows
    /// that limit has passed over since the one before.
    std::optional<std::string> note(const Case& seen, Clock::time_point now);

private:
    /// The oldest first.
    std::deque<Flow> named_;
    std::uint64_t passed_over_ = 0;
    RateLimit lines_{10.0 / 60, 10, {}};
};

}  // namespace hoplax
