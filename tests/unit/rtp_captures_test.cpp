#include <fmt/core.h>

#include <filesystem>
#include <map>

#include "dataplane/tables/rtp/clock.hpp"
#include "tests/support/testing.hpp"
#include "tools/trace/dissect.hpp"

namespace hoplax::test {
namespace {

/// In seconds from the stream's first packet, and milliseconds.
struct CapturedRtp {
    double time;
    double transit;
    double inferred;
};

/// `hertz` is what the capture's codec is known to have, and only the offline fit is told.
std::vector<CapturedRtp> stream_in(const std::string& path, std::uint32_t ssrc, double hertz) {
    std::vector<CapturedRtp> stream;
    std::optional<std::pair<Duration, std::uint32_t>> first;
    rtp::Clock clock;
    std::vector<UdpHeaders> found;
    const auto take = [&](const CapturedFrame& frame) {
        if (dissect(frame, found) != Dissection::udp || !RtpHeader::starts(found[0].payload)) {
            return;
        }
        if (const auto header = RtpHeader::read(found[0].payload.data()); header.ssrc == ssrc) {
            first = first.value_or(std::pair(frame.time, header.timestamp));
            const double time = in_milliseconds(frame.time - first->first) / 1000;
            const auto delay = clock.delay_of(header, ShortNtp::at(WallTime(frame.time)));
            stream.push_back(
                {time, 1000 * (time - rtp::ticks_between(first->second, header.timestamp) / hertz),
                 static_cast<double>(delay.value_or(0s).count()) / 65.536});
        }
    };
    InputFile file(path);
    starts_like_pcapng(file.peek(4)) ? read_pcapng(file, take) : read_pcap(file, take);
    return stream;
}

/// The line below all transits that has the least sum of distances to them (Moon, Skelly and
/// Towsley's linear program). It is the edge of their lower hull that lies under their mean time.
std::function<double(double)> offline_fit(std::span<const CapturedRtp> stream) {
    double mean = 0;
    for (const CapturedRtp& packet : stream) {
        mean += packet.time / static_cast<double>(stream.size());
    }
    const auto slope = [](const CapturedRtp& a, const CapturedRtp& b) {
        return (b.transit - a.transit) / std::max(b.time - a.time, 1e-9);
    };
    for (auto from = stream.begin();;) {
        const auto to = std::min_element(from + 1, stream.end(), [&](auto& a, auto& b) {
            return slope(*from, a) < slope(*from, b);
        });
        if (to->time >= mean) {
            return [a = *from, rise = slope(*from, *to)](double time) {
                return a.transit + rise * (time - a.time);
            };
        }
        from = to;
    }
}

struct RtpCapture {
    std::string_view file;
    std::uint32_t ssrc;
    double hertz;
    /// The least share of the packets after the first 2 s that agree with the fit within 2 ms.
    double agreeing;
    /// Where its transit steps, a line is fitted to each side.
    double step_at = 0;
};

/// The rows of docs/rtp.md. Its other streams are shorter than 2 s.
constexpr std::array rtp_captures{
    RtpCapture{"voice-g711a-sipp.pcap", 0xdee0ee8f, 8000, 0.99},
    RtpCapture{"voice-g711u-sll.pcap", 0x00dd5028, 8000, 0.99},
    RtpCapture{"voice-amr-dtx-sll.pcap", 0x0025b105, 8000, 0.97},
    RtpCapture{"voice-amr-dtx-sll.pcap", 0x710006b8, 8000, 0.99},
    RtpCapture{"voice-amr-dtx-sll.pcap", 0x401dd106, 8000, 0.99},
    RtpCapture{"voice-amr-dtx-sll.pcap", 0x00612603, 8000, 0.99, 2.76},
    RtpCapture{"voice-amr-dtx-sll.pcap", 0x71008205, 8000, 0.99, 0.3},
    RtpCapture{"voice-opus-186s.pcapng", 0x0a422213, 48'000, 0.03},
};

TEST(RtpCaptures, TheInferredDelayAgreesWithAnOfflineFit) {
    const std::string folder = in_source("../shared/captures/");
    if (!std::filesystem::exists(folder)) {
        GTEST_SKIP() << "the public captures are not beside the project";
    }
    for (const RtpCapture& capture : rtp_captures) {
        const auto stream =
            stream_in(folder + std::string(capture.file), capture.ssrc, capture.hertz);
        const auto step = std::ranges::lower_bound(stream, capture.step_at, {}, &CapturedRtp::time);
        double judged = 0;
        double agreeing = 0;
        double above = 0;
        for (const std::span part : {std::span(stream.begin(), step), {step, stream.end()}}) {
            const auto fit = part.empty() ? nullptr : offline_fit(part);
            for (const CapturedRtp& packet : part) {
                const double error = packet.inferred - (packet.transit - fit(packet.time));
                judged += packet.time >= 2 ? 1 : 0;
                agreeing += packet.time >= 2 && std::abs(error) <= 2 ? 1 : 0;
                above += packet.time >= 2 && error > 2 ? 1 : 0;
            }
        }
        fmt::print("{} {:08x}: of {} packets, {:.1f}% agree and {:.1f}% are above\n", capture.file,
                   capture.ssrc, judged, 100 * agreeing / judged, 100 * above / judged);
        EXPECT_GE(agreeing / judged, capture.agreeing) << capture.file;
        EXPECT_EQ(above, 0) << capture.file;
    }
}

}  // namespace
}  // namespace hoplax::test
