#pragma once

#include <chrono>
#include <map>
#include <optional>
#include <string>

#include "dataplane/token_bucket.hpp"
#include "os/address.hpp"

namespace hoplax {

/// The sources whose deadlines have lately been far from this router's time.
class WrongClocks {
public:
    using Clock = std::chrono::steady_clock;

    static constexpr std::size_t most = 64;
    static constexpr std::chrono::minutes memory{1};

    struct Suspect {
        std::string port;
        /// Of the last packet that was seen, as it arrived.
        std::chrono::duration<double> laxity;
        Clock::time_point seen_at;
        bool is_logged = false;
    };

    /// Returns a line for the log, once for each suspect, and no more than ten a minute. While the
    /// list is full, the suspects on it keep their places.
    std::optional<std::string> note(IpAddress source, Suspect seen);

    void forget_old(Clock::time_point now);

    const std::map<IpAddress, Suspect>& suspects() const { return suspects_; }

    /// A sentence that names the first few, if there are any.
    std::optional<std::string> summary() const;

private:
    std::map<IpAddress, Suspect> suspects_;
    RateLimit lines_{10.0 / 60, 10, {}};
};

}  // namespace hoplax
