#pragma once

#include <map>
#include <thread>

#include "dataplane/wire/rtp.hpp"
#include "os/cores.hpp"
#include "os/error.hpp"
#include "tests/support/host.hpp"
#include "tools/source/jitter.hpp"
#include "tools/traffic/socket_settings.hpp"

namespace hoplax::bench {

/// Takes RTP on a host's loopback and sends it on as it is, each source from an address of its own
/// and after jitter of its own. Not every kernel has netem, and netem keeps no flow's order apart.
class JitteryLink {
public:
    static constexpr std::uint16_t port = 20'000;

    /// One packet, as if the link had no jitter.
    struct Sent {
        RtpHeader header;
        std::size_t size;
        WallTime time;
    };

    /// The SSRCs count from 1, and `dscps` has each one's code point. The `host` is 10.0.1.2.
    JitteryLink(const test::Host& host, const Endpoint& to, const std::vector<int>& dscps,
                Duration mean, std::uint64_t seed)
        : inbox_(host.inside([] {
              return Inbox({test::ip("127.0.0.1"), port}, {}, 1500);
          })) {
        Random phases(seed);
        for (const int dscp : dscps) {
            const Ipv4Address own(test::ip("10.0.1.100").bits() + lanes_.size());
            host.ip(fmt::format("address add {}/24 dev eth0", own.text()));
            lanes_.push_back({host.inside([] { return udp_socket(); }),
                              Jitter(mean, seed, lanes_.size()),
                              std::chrono::milliseconds(50) + nearest(1e9 * phases.uniform())});
            const int socket = lanes_.back().socket.get();
            SocketSettings{.dscp = dscp}.apply_to(socket);
            check(bind_to(socket, {own, 0}), "send from {}", own.text());
            check(connect_to(socket, to), "send to {}", to.text());
        }
        thread_ = std::jthread([this](const std::stop_token& stop) { run(stop); });
    }

    /// Returns once all have gone on.
    std::vector<Sent> finish() {
        thread_ = {};
        return std::move(sent_);
    }

private:
    struct Lane {
        Descriptor socket;
        Jitter jitter;
        /// One program sends all, so without this their frames and key frames would coincide.
        Duration phase;
        std::optional<std::uint32_t> timestamp;
        WallTime frame_time;
    };

    void take(const Inbox::Packet& packet) {
        if (!RtpHeader::starts(packet.head)) {
            return;
        }
        const RtpHeader header = RtpHeader::read(packet.head.data());
        Lane& lane = lanes_.at(header.ssrc - 1);
        if (std::exchange(lane.timestamp, header.timestamp) != header.timestamp) {
            lane.frame_time = packet.received + lane.phase;
        }
        sent_.push_back({header, packet.size, lane.frame_time});
        held_.emplace(WallTime(lane.jitter.arrival_of(lane.frame_time.time_since_epoch())),
                      std::pair(&lane, test::Bytes(packet.head.begin(), packet.head.end())));
    }

    void run(const std::stop_token& stop) {
        wake_punctually();
        for (WallTime next_reading; !stop.stop_requested() || !held_.empty();) {
            if (wall_now() >= next_reading) {
                while (inbox_.read([this](const Inbox::Packet& packet) { take(packet); })) {
                }
                next_reading = wall_now() + std::chrono::milliseconds(10);
            }
            while (!held_.empty() && held_.begin()->first <= wall_now()) {
                const auto [lane, bytes] = std::move(held_.extract(held_.begin()).mapped());
                test::send_datagram(lane->socket, bytes);
            }
            std::this_thread::sleep_until(
                held_.empty() ? next_reading : std::min(next_reading, held_.begin()->first));
        }
    }

    Inbox inbox_;
    std::vector<Lane> lanes_;
    std::multimap<WallTime, std::pair<Lane*, test::Bytes>> held_;
    std::vector<Sent> sent_;
    std::jthread thread_;
};

}  // namespace hoplax::bench
