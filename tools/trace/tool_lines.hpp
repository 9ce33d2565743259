#pragma once

#include "tools/trace/datagram.hpp"

namespace hoplax {

/// One row of a text trace.
struct TextRow {
    std::string flow;
    /// As written: it may be a gap, and has no unit yet.
    long double time;
    std::uint32_t payload_size;
};

/// Reads what tcpdump prints, and the text logs of MGEN and D-ITG. Times are in seconds.
class ToolLines {
public:
    /// Whether a file with this line is one of those.
    static bool recognise(std::string_view line);

    /// None unless the line ends a UDP packet's description.
    std::optional<TextRow> read(std::string_view line);

    void add_notes(Notes& notes) const;

private:
    std::optional<TextRow> read_tcpdump(const std::vector<std::string_view>& words);

    /// That of a packet whose description goes on in the next line.
    std::optional<long double> open_time_;
    std::size_t packets_ = 0;
    std::size_t udp_ = 0;
};

}  // namespace hoplax
