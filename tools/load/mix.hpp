#pragma once

#include "tools/scenario/scenario.hpp"

namespace hoplax::loadgen {

/// `count` flows with the same traffic, marking and receiver.
struct FlowGroup {
    std::string name;
    std::size_t count = 1;
    Traffic traffic;
    Marking marking;
    int dscp = 0;
    Endpoint to;
    /// Its flows are called "NAME#1" and so on.
    bool is_numbered = true;
    /// Cross traffic only loads the path.
    bool is_measured = true;
    /// Of its first flow.
    Traffic::Instance first;
    /// The flows of earlier groups that have the same name.
    std::size_t namesakes = 0;
    /// What a `path_delay` of "auto" is multiplied by.
    double path_delay_scale = 1;

    std::string name_of(std::size_t member) const;
    Source start(std::size_t member, std::uint64_t* removed = nullptr,
                 Duration end = Duration::max()) const;
};

/// The time that a frame with so long an IP packet takes on Ethernet, in bytes.
constexpr std::uint32_t wire_size(std::uint32_t ip_length, bool is_tagged) {
    return std::max(ip_length + (is_tagged ? 42U : 38U), 84U);
}

/// A long-run mean.
struct Throughput {
    double packets_per_second = 0;
    /// On the wire.
    double bits_per_second = 0;

    friend bool operator==(const Throughput&, const Throughput&) = default;
};

/// All that one run sends.
struct Mix {
    static constexpr std::size_t max_flows = 100'000;
    /// No core gets near it.
    static constexpr double max_packets_per_second = 2e8;

    /// Gives the flows their instances, as a scenario does. Call it when the counts have changed.
    void number_flows();

    /// Those that are measured.
    std::size_t flows() const;
    Throughput offered() const;

    /// With all gaps shorter by that factor.
    Mix faster(double factor) const;
    /// With each group's flows, and the cross traffic, multiplied by that factor.
    Mix with_flows_times(double factor) const;
    /// As fast as it can be sent.
    Mix unpaced() const;

    std::vector<FlowGroup> groups;
    std::uint64_t seed = 1;
    /// The warm-up is part of it.
    Duration duration{};
    Duration warm_up{};
    bool is_tagged = false;
    bool is_paced = true;
    /// Otherwise it ends at this time of its flows' own, if that comes before `duration` is up.
    Duration unpaced_end = Duration::max();
};

/// The flows of a scenario, with no receiver yet.
Mix mix_of(const Scenario& scenario);

/// The scenario that the mix came from, with the counts, speeds and times that it has now.
Scenario scenario_with(Scenario scenario, const Mix& mix);

}  // namespace hoplax::loadgen
