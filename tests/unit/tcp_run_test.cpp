#include "dataplane/wire/tcp_run.hpp"

#include <netinet/in.h>

#include "tests/support/testing.hpp"
#include "tools/source/random.hpp"

namespace hoplax::test {
namespace {

constexpr std::size_t tcp_at = TcpRun::tcp_at;

/// Cuts a packet into segments as Linux does.
std::vector<Bytes> segments_of(const Bytes& headers, const Bytes& payload, std::size_t size) {
    std::vector<Bytes> frames;
    for (std::size_t at = 0; at < payload.size(); at += size) {
        const auto part = std::span(payload).subspan(at, std::min(size, payload.size() - at));
        Bytes frame = headers + Bytes(part.begin(), part.end());
        const Ipv4Header ip = header_in(frame);
        ip.set_total_length(frame.size() - 14);
        store_be16(&frame[18], static_cast<std::uint16_t>(load_be16(&frame[18]) + frames.size()));
        ip.compute_checksum();
        store_be32(&frame[tcp_at + 4], load_be32(&frame[tcp_at + 4]) + at);
        frame[tcp_at + 13] &= at + size < payload.size() ? ~0x08 : 0xff;
        store_be16(&frame[tcp_at + 16], 0);
        store_be16(&frame[tcp_at + 16],
                   ~fold_sum(std::uint64_t{ip.source().bits()} + ip.destination().bits() +
                             IPPROTO_TCP + ip.payload().size() + word_sum(ip.payload())));
        frames.push_back(frame);
    }
    return frames;
}

/// A burst of one stream, whose numbers are about to wrap.
std::vector<Bytes> stream(Random& random) {
    Bytes headers = UdpPacket{.payload = Bytes(24)}.frame();
    headers[14 + 9] = IPPROTO_TCP;
    store_be16(&headers[18], 0xfff0);
    store_be32(&headers[tcp_at + 4], 0xffff'f000);
    store_be16(&headers[tcp_at + 12], 0x8018);
    const std::size_t size = 1 + random.below(1448);
    Bytes payload(1 + random.below(burst_size * size));
    std::ranges::generate(payload, [&] { return random.below(256); });
    return segments_of(headers, payload, size);
}

TEST(TcpRun, CutApartAgainIsTheSameFramesWhateverDiffersAmongThem) {
    Random random(1);
    std::size_t frames_in_all = 0;
    std::size_t runs = 0;
    for (int trial = 0; trial < 1000; ++trial) {
        std::vector<Bytes> frames = stream(random);
        // One is damaged, or differs by a bit and has right checksums, or is missing.
        Bytes& odd = frames[random.below(frames.size())];
        odd[random.below(std::min<std::size_t>(odd.size(), 70))] ^= 1 << random.below(8);
        if (odd[14] == 0x45 && trial % 3 == 0) {
            odd = segments_of({odd.begin(), odd.begin() + 66}, {odd.begin() + 66, odd.end()}, 2000)
                      .at(0);
        } else if (odd[14] == 0x45 && trial % 3 == 1) {
            header_in(odd).compute_checksum();  // as the step `parse` has seen to
        } else {
            frames.erase(frames.begin() + (&odd - frames.data()));
        }
        const std::vector<TcpRun::Bytes> views(frames.begin(), frames.end());
        for (std::size_t at = 0; at < frames.size(); ++runs) {
            const TcpRun run({&views[at], views.size() - at});
            Bytes payload;
            for (const auto part : run.payloads()) {
                payload.insert(payload.end(), part.begin(), part.end());
            }
            ASSERT_LE(run.headers().size() + payload.size(), 14 + 0xffff);
            ASSERT_TRUE(run.frames() == 1 ||
                        std::ranges::equal(segments_of({run.headers().begin(), run.headers().end()},
                                                       payload, run.payloads()[0].size()),
                                           std::span(frames).subspan(at, run.frames())))
                << "trial " << trial;
            at += run.frames();
        }
        frames_in_all += frames.size();
    }
    EXPECT_GT(frames_in_all, 8 * runs);
}

}  // namespace
}  // namespace hoplax::test
