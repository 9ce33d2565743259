#pragma once

#include <queue>

#include "tools/trace/datagram.hpp"

namespace hoplax {

/// Turns video frames into packets.
///
/// A coder sends a B-frame after the frame that it leans on, which is shown later. So the sizes
/// keep the order of the file, and the times are put in theirs.
class VideoFrames {
public:
    static constexpr std::uint32_t max_size = 100'000'000;

    explicit VideoFrames(const DatagramSink& sink) : sink_(sink) {}

    void add(const Datagram& frame);
    void finish(Notes& notes);

private:
    void send_next();

    const DatagramSink& sink_;
    std::queue<std::pair<std::string, std::uint32_t>> frames_;
    std::priority_queue<Duration, std::vector<Duration>, std::greater<>> times_;
    Duration latest_ = Duration::min();
    std::size_t out_of_order_ = 0;
};

}  // namespace hoplax
