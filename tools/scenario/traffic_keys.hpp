#pragma once

#include "tools/scenario/scenario.hpp"

/// The keys that say what a flow sends, and with which option.
namespace hoplax {

/// `routers` is the hop count, unless the table gives one.
Marking read_marking(const Node& table, std::size_t routers);

/// Reads `source`, `ip_size` and `token_bucket`, and prepares each trace and each model once.
class TrafficReader {
public:
    /// Relative paths of traces start from `folder`.
    TrafficReader(std::string folder, Notes& notes, LoadedTraces& traces)
        : folder_(std::move(folder)), notes_(notes), traces_(traces) {}

    /// `headers` are the bytes around each payload.
    Traffic read(const Node& table, std::uint32_t headers);

private:
    void read_trace(const Node& source, Traffic& traffic);

    std::string folder_;
    Notes& notes_;
    LoadedTraces& traces_;
    /// By the text of their `source`.
    std::map<std::string, TrafficModel> models_;
};

}  // namespace hoplax
