#pragma once

#include <array>
#include <cstdint>
#include <span>

#include "dataplane/batch.hpp"

namespace hoplax {

/// Frames that Linux can take as one, as it does from a NIC with GRO: segments of one TCP stream,
/// in a row, which it will cut apart again into the same bytes. Its cost is by the packet.
class TcpRun {
public:
    using Bytes = std::span<std::uint8_t>;

    static constexpr std::size_t tcp_at = 14 + 20;
    static constexpr std::size_t checksum_offset = 16;

    /// Takes the first of the frames, and those that continue it.
    explicit TcpRun(std::span<const Bytes> frames);

    std::size_t frames() const { return payloads_.empty() ? 1 : payloads_.size(); }

    // These are for a run of several frames.

    /// Up to the payload. The TCP checksum has only the pseudo-header's sum, as for an offload.
    std::span<const std::uint8_t> headers() const { return {headers_.data(), headers_size_}; }
    /// All but the last are of one size.
    const Batch<Bytes>& payloads() const { return payloads_; }

private:
    void make_headers(Bytes first, Bytes last, std::size_t length);

    std::array<std::uint8_t, tcp_at + 60> headers_{};
    std::size_t headers_size_ = 0;
    Batch<Bytes> payloads_;
};

}  // namespace hoplax
