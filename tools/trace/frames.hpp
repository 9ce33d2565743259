#pragma once

#include <span>

#include "os/input_file.hpp"
#include "tools/trace/datagram.hpp"

/// The frames in a capture file. Each reader returns why it stopped early, if it did; all frames
/// before that point have been given out.
namespace hoplax {

struct CapturedFrame {
    int link_type;
    Duration time;
    std::span<const std::uint8_t> bytes;
    /// On the wire.
    std::uint32_t length;
};

using FrameSink = std::function<void(const CapturedFrame&)>;

bool starts_like_pcap(std::string_view bytes);
bool starts_like_pcapng(std::string_view bytes);

/// Through libpcap.
std::optional<std::string> read_pcap(InputFile& file, const FrameSink& sink);

/// Without libpcap, which refuses a file whose interfaces differ in link type or snap length.
std::optional<std::string> read_pcapng(InputFile& file, const FrameSink& sink);

}  // namespace hoplax
