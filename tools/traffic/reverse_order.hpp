#pragma once

#include <deque>

#include "text/json.hpp"
#include "tools/traffic/sender.hpp"

namespace hoplax {

/// What `send --reverse` asks `recv` to send back, over a TCP connection, which also proves the
/// address. docs/formats.md describes it.
struct ReverseOrder {
    static constexpr std::size_t max_flows = 1000;
    static constexpr std::size_t max_packets = 10'000'000;
    static constexpr Duration max_duration = std::chrono::hours(24);

    struct Flow {
        std::string name;
        std::deque<Emission> packets;
    };

    /// Draws all of the source's packets before `end`. Throws InputError past a limit.
    void add(std::string name, const Source& source, Duration end);

    /// When the last packet is due.
    Duration duration() const;

    /// In bits of IP packets, over its busiest whole second.
    double peak_rate(Family family) const;

    void write(int connection) const;

    /// Throws if it is not an order, or is past a limit. `taken` counts its packets as they come.
    static ReverseOrder read(int connection, std::atomic<std::size_t>& taken);

    /// The UDP port at which the asker listens.
    std::uint16_t port = 0;
    int dscp = 0;
    Marking marking;
    Duration warm_up{};
    std::vector<Flow> flows;
    std::size_t packets = 0;
};

/// JSON, behind its length.
void write_message(int connection, const Json& message);
Json read_message(int connection);

}  // namespace hoplax
