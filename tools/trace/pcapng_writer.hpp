#pragma once

#include "os/output_file.hpp"
#include "tools/trace/frames.hpp"

namespace hoplax {

/// Writes the Ethernet frames of one interface as pcapng, with nanosecond times.
class PcapngWriter {
public:
    PcapngWriter(const std::string& path, std::string_view interface);

    void write(const CapturedFrame& frame, bool inbound, std::string_view comment);
    void flush() { file_.flush(); }

private:
    void write_block(std::uint32_t type, const std::string& body);

    OutputFile file_;
};

}  // namespace hoplax
