#pragma once

#include "control/streams/message.hpp"

namespace hoplax::streams {

/// How a sender's stream stands.
struct Outcome {
    enum class State : std::uint8_t { pending, admitted, refused, unanswered };
    static constexpr auto state_names =
        std::to_array<std::string_view>({"pending", "admitted", "refused", "unanswered"});

    std::string_view state_name() const { return state_names.at(static_cast<std::size_t>(state)); }

    State state = State::pending;
    Rate granted;
    /// To the furthest receiver.
    Count count;
    /// An admitted tree has one too, if a branch is refused.
    std::optional<Refusal> refusal;
    /// What was given, or "auto" has found. It comes off the deadline, if it is below that.
    std::optional<Duration> path_delay;

    friend bool operator==(const Outcome&, const Outcome&) = default;
};

}  // namespace hoplax::streams
