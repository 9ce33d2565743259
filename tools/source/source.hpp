#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>

#include "text/units.hpp"

namespace hoplax {

/// As `llround` for nanoseconds that are not negative, at a fraction of its cost.
inline Duration nearest(double nanoseconds) {
    const double bounded = std::min(nanoseconds, 0x1p62);
    const auto whole = static_cast<std::int64_t>(bounded);
    return Duration(whole + static_cast<std::int64_t>(bounded - static_cast<double>(whole) >= 0.5));
}

/// A packet that is due.
struct Emission {
    /// From the start of its flow.
    Duration time;
    /// Of the UDP payload.
    std::uint32_t size;

    friend bool operator==(const Emission&, const Emission&) = default;
};

/// Gives a flow's packets in order of time. Most sources never end.
class Source {
public:
    /// Puts the next packets there, and returns how many. Fewer than fit are the last.
    using Fill = std::function<std::size_t(std::span<Emission>)>;

    Source() = default;
    explicit Source(Fill fill) : fill_(std::move(fill)) {}

    /// `next` gives one packet, or none at the end.
    template <std::invocable Next>
    requires(!std::same_as<Next, Source>) Source(Next next)
        : fill_([next = std::move(next)](std::span<Emission> packets) mutable {
              std::size_t count = 0;
              for (; count < packets.size(); ++count) {
                  const std::optional<Emission> packet = next();
                  if (!packet) {
                      break;
                  }
                  packets[count] = *packet;
              }
              return count;
          }) {}

    std::size_t fill(std::span<Emission> packets) const { return fill_(packets); }

    std::optional<Emission> operator()() const {
        Emission packet{};
        return fill({&packet, 1}) != 0 ? std::optional(packet) : std::nullopt;
    }

private:
    Fill fill_;
};

}  // namespace hoplax
