#include "dataplane/wire/tcp_run.hpp"

#include <netinet/in.h>

#include <algorithm>

#include "dataplane/wire/contents.hpp"

namespace hoplax {
namespace {

// Places in the frame.
constexpr std::size_t identity_at = EthernetHeader::size + 4;
constexpr std::size_t sequence_at = TcpRun::tcp_at + 4;
constexpr std::size_t tcp_flags_at = TcpRun::tcp_at + 13;
constexpr std::size_t tcp_checksum_at = TcpRun::tcp_at + TcpRun::checksum_offset;

constexpr std::uint8_t ack = 0x10;
constexpr std::uint8_t push = 0x08;

Ipv4Header ip_of(TcpRun::Bytes frame) {
    return Ipv4Header(&frame[EthernetHeader::size]);
}

std::uint64_t pseudo_header_sum(Ipv4Header ip) {
    return std::uint64_t{ip.source().bits()} + ip.destination().bits() + IPPROTO_TCP +
           ip.total_length() - ip.size();
}

/// Where its payload starts, or zero unless it is a plain segment of data.
std::size_t payload_start(TcpRun::Bytes frame) {
    const auto ip = ipv4_header_of(frame);
    if (!ip || ip->payload().data() != frame.data() + TcpRun::tcp_at ||
        ip->total_length() + EthernetHeader::size != frame.size() ||
        ip->protocol() != IPPROTO_TCP || ip->is_fragment() || ip->payload().size() < 20 ||
        (frame[tcp_flags_at] & ~push) != ack) {
        return 0;
    }
    const std::size_t start = TcpRun::tcp_at + (frame[TcpRun::tcp_at + 12] >> 4) * std::size_t{4};
    return start >= TcpRun::tcp_at + 20 && start < frame.size() ? start : 0;
}

/// Linux will make new checksums, which must not hide damage.
bool is_undamaged(TcpRun::Bytes frame) {
    return fold_sum(pseudo_header_sum(ip_of(frame)) + word_sum(ip_of(frame).payload())) == 0xffff;
}

/// Both have their payload at `start`.
bool follows(TcpRun::Bytes next, TcpRun::Bytes last, std::size_t start) {
    const auto same = [&](std::size_t from, std::size_t to) {
        return std::ranges::equal(next.subspan(from, to - from), last.subspan(from, to - from));
    };
    // All else than the lengths, identity, sequence number, push flag and checksums.
    return same(0, 16) && same(20, 24) && same(26, sequence_at) &&
           same(sequence_at + 4, tcp_flags_at) && same(tcp_flags_at + 1, tcp_checksum_at) &&
           same(tcp_checksum_at + 2, start) && last[tcp_flags_at] == ack &&
           static_cast<std::uint16_t>(load_be16(&next[identity_at]) -
                                      load_be16(&last[identity_at])) == 1 &&
           load_be32(&next[sequence_at]) - load_be32(&last[sequence_at]) == last.size() - start;
}

}  // namespace

TcpRun::TcpRun(std::span<const Bytes> frames) {
    const Bytes first = frames.front();
    const std::size_t start = frames.size() > 1 ? payload_start(first) : 0;
    std::size_t count = 1;
    std::size_t length = first.size() - EthernetHeader::size;
    for (; start != 0 && count < std::min(frames.size(), burst_size); ++count) {
        const Bytes last = frames[count - 1];
        const Bytes next = frames[count];
        if (last.size() != first.size() || next.size() > first.size() ||
            payload_start(next) != start || length + next.size() - start > 0xffff ||
            !follows(next, last, start) || (count == 1 && !is_undamaged(first)) ||
            !is_undamaged(next)) {
            break;
        }
        length += next.size() - start;
    }
    if (count > 1) {
        headers_size_ = start;
        make_headers(first, frames[count - 1], length);
        for (const Bytes frame : frames.first(count)) {
            payloads_.push_back(frame.subspan(start));
        }
    }
}

void TcpRun::make_headers(Bytes first, Bytes last, std::size_t length) {
    std::copy_n(first.begin(), headers_size_, headers_.begin());
    const Ipv4Header ip = ip_of(headers_);
    ip.set_total_length(length);
    ip.compute_checksum();
    headers_[tcp_flags_at] = last[tcp_flags_at];
    store_be16(&headers_[tcp_checksum_at], fold_sum(pseudo_header_sum(ip)));
}

}  // namespace hoplax
