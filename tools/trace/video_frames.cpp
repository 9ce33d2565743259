#include "tools/trace/video_frames.hpp"

#include <fmt/core.h>

namespace hoplax {
namespace {

/// What RTP senders commonly fill.
constexpr std::uint32_t video_packet_size = 1200;

}  // namespace

void VideoFrames::add(const Datagram& frame) {
    constexpr std::size_t most_ahead = 64;  // no standard lets a frame wait for more than 16
    out_of_order_ += frame.time < latest_ ? 1 : 0;
    latest_ = std::max(latest_, frame.time);
    frames_.emplace(frame.flow, frame.size);
    times_.push(frame.time);
    if (frames_.size() > most_ahead) {
        send_next();
    }
}

void VideoFrames::send_next() {
    const auto& [flow, size] = frames_.front();
    for (std::uint32_t sent = 0; sent < size; sent += video_packet_size) {
        sink_({flow, times_.top(), std::min(size - sent, video_packet_size)});
    }
    frames_.pop();
    times_.pop();
}

void VideoFrames::finish(Notes& notes) {
    while (!frames_.empty()) {
        send_next();
    }
    notes.push_back(fmt::format(
        "its rows are video frames, and are cut into packets of {} bytes{}", video_packet_size,
        out_of_order_ == 0
            ? ""
            : fmt::format("; the {} that are out of order go as they were coded", out_of_order_)));
}

}  // namespace hoplax
