#pragma once

#include <deque>
#include <functional>
#include <random>

#include "control/streams/claims.hpp"
#include "control/streams/outcome.hpp"

namespace hoplax::streams {

/// The streams that this machine's programs send: it sets them up, and keeps them refreshed.
class Origins {
public:
    static constexpr std::size_t most = 20'000;
    /// Of one member of `reserve_group`, so that there is room for the others.
    static constexpr std::ptrdiff_t most_of_a_user = 2000;
    static constexpr Duration patience = std::chrono::seconds(3);

    /// `link` is Linux's index of the interface, or zero to leave that to the routes.
    using Send = std::function<void(const Message& message, int link)>;

    struct Stream {
        Outcome outcome(Duration now) const;

        Message path;
        int link = 0;
        Duration asked_at{};
        Duration next_path{};
        /// Until the Path is repeated, if no answer comes.
        Duration retry{};
        Claims claims;
        std::optional<Refusal> refusal;
        Duration refused_at{};
        /// The member of `reserve_group` who last asked for it.
        std::optional<uid_t> user;
        /// The `path` has it with the `path_delay` off.
        Spec asked;
        /// None if it has none, or "auto" has yet to find it.
        std::optional<Duration> path_delay;
    };

    /// What "auto" now stands for, if that is known. It must not wait.
    using FindPathDelay = std::function<std::optional<Duration>(const Stream&)>;

    explicit Origins(Send send, FindPathDelay find = {})
        : send_(std::move(send)), find_path_delay_(std::move(find)) {}

    void set_refresh(Duration refresh) { refresh_ = refresh; }

    /// Starts a stream or changes it, unless it is as before. Throws Failure past the limits.
    Outcome reserve(const StreamKey& key, const Spec& spec, int link, Duration now,
                    std::optional<uid_t> user = {});
    /// Returns whether there was such a stream.
    bool release(const StreamKey& key);
    void release_if(const std::function<bool(const StreamKey&)>& is_over);

    /// A Resv, its tear, or a Path's error.
    Verdict take(const Message& message, Duration now);

    /// Call it every few hundredths of a second.
    void refresh(Duration now);

    /// Has each `path_delay` of "auto" follow its path. The streams stay admitted meanwhile.
    void follow_paths(Duration now);

    const std::map<StreamKey, Stream>& streams() const { return streams_; }

private:
    /// Returns whether that has changed its Path.
    bool follow_path(Stream& stream) const;
    void send_path(Stream& stream, Duration now);
    void send_tears();
    Duration jittered(Duration time);

    Send send_;
    FindPathDelay find_path_delay_;
    Duration refresh_{};
    std::map<StreamKey, Stream> streams_;
    /// With their links. `tears_sent_` counts from the last call of `refresh`.
    std::deque<std::pair<Message, int>> tears_;
    std::size_t tears_sent_ = 0;
    std::random_device handles_;
    std::minstd_rand jitter_{handles_()};
};

}  // namespace hoplax::streams
