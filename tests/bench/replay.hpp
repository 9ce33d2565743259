#pragma once

#include "tests/bench/contest.hpp"
#include "tests/support/host.hpp"
#include "tools/source/random.hpp"
#include "tools/source/traffic.hpp"

namespace hoplax::bench {

using namespace std::chrono_literals;
using namespace test;

/// One generated trace, and a veth pair whose far end only captures.
class Replay {
public:
    Replay(std::size_t packets, Duration mean_gap) {
        const Bytes frame =
            UdpPacket{.to = ip("10.0.1.3"), .options = bytes_of({}), .payload = Bytes(172)}.frame();
        Random random(1);
        for (Duration time{}; frames_.size() < packets;
             time += std::chrono::round<std::chrono::microseconds>(random.exponential(mean_gap))) {
            frames_.push_back({1'800'000'000s + time, frame});
        }
        trace = scratch_.write("trace.pcap", pcap_of(frames_));
        join(near_, "eth0", far_, "eth0");
    }

    /// The median and 99th percentile of lateness in microseconds, counted from the most punctual
    /// packet.
    std::vector<double> lateness(const std::string& command) {
        const std::vector<Duration> times = captured(command);
        std::vector<double> late;
        for (std::size_t i = 0; i < times.size(); ++i) {
            late.push_back(in_milliseconds(times[i] - (frames_[i].time - frames_[0].time)) * 1000);
        }
        return {quantile(late, 0.5) - quantile(late, 0), quantile(late, 0.99) - quantile(late, 0)};
    }

    std::vector<double> rate(const std::string& command) {
        const std::vector<Duration> times = captured(command);
        return {static_cast<double>(times.size() - 1) / in_seconds(times.back()) / 1000};
    }

    std::string trace;

private:
    std::vector<Duration> captured(const std::string& command) {
        near_.ip(command.find("--address") != std::string::npos
                     ? "address flush dev eth0"
                     : "address replace 10.0.1.2/24 dev eth0\nneighbour replace 10.0.1.3 dev eth0 "
                       "lladdr 02:00:00:00:00:01");
        const std::string file = scratch_.file("seen.pcap");
        Process tcpdump(
            words(fmt::format(
                "tcpdump -Z root -i eth0 -s 64 -B 262144 --nano -c {} -w {} greater 200",
                frames_.size(), file)),
            &far_);
        eventually([&] { return tcpdump.errors().find("listening") != std::string::npos; });
        run_command(words(command), &near_);
        if (tcpdump.wait(10s) != 0) {
            throw Failure("the capture of `{}` is not whole: {}", command, tcpdump.errors());
        }
        Notes notes;
        return Trace::load({.path = file}, notes).times;
    }

    Scratch scratch_;
    Host near_;
    Host far_;
    std::vector<Stamped> frames_;
};

}  // namespace hoplax::bench
