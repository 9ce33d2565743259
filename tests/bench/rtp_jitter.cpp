// ffmpeg's RTP and SRTP, through a jittery link and then one real router.

#include "tests/bench/contest.hpp"
#include "tests/bench/jittery_link.hpp"
#include "tools/lab/task.hpp"

namespace hoplax::bench {
namespace {

using namespace std::chrono_literals;
using namespace test;

/// 10 videos and 40 calls. Every second one of each is SRTP.
class Conversations {
public:
    static constexpr std::uint32_t count = 50;
    static constexpr std::uint32_t videos = 10;
    static constexpr auto duration = 18s;
    /// At each end. The first covers the learning of the clock rates.
    static constexpr auto unmeasured = 2s;

    static bool is_video(std::uint32_t ssrc) { return ssrc <= videos; }
    static bool is_srtp(std::uint32_t ssrc) { return ssrc % 2 == 0; }

    /// Encoded beforehand, to leave the cores to the router. A test pattern's frames are all of one
    /// size, so this film has a still part for the key frames, and snow of a log-normal width.
    Conversations() {
        const std::string picture =
            "color=gray:320x112:30,noise=alls=40[still];color=gray:320x80:30[ground];"
            "color=gray:320x80:30,noise=alls=40:allf=t[snow];[ground][snow]"
            "overlay=x=W-90*exp(0.53*sqrt(-2*log(random(0)))*cos(2*PI*random(0)))[moving];"
            "[still][moving]vstack";
        run_command(
            words(fmt::format("ffmpeg -v error -filter_complex {} -t {} -preset veryfast "
                              "-tune zerolatency -g 30 -sc_threshold 0 -qp 26 {}",
                              picture, videos * duration.count(), film_)));
        run_command(words(fmt::format(
            "ffmpeg -v error -f lavfi -i anoisesrc=duration={}:seed=1 -c:a libopus -b:a 64k {}",
            duration.count(), speech_)));
    }

    void send_from(const Host& host) const {
        std::string command = "ffmpeg -v error -re -i " + speech_;
        for (std::uint32_t part = 0; part < videos; ++part) {
            command += fmt::format(" -re -ss {} -t {} -i {}", part * duration.count(),
                                   duration.count(), film_);
        }
        for (std::uint32_t ssrc = 1; ssrc <= count; ++ssrc) {
            command += fmt::format(
                " -map {} -c copy -ssrc {} -f rtp {}rtp://127.0.0.1:{}?pkt_size=1200",
                is_video(ssrc) ? ssrc : 0, ssrc,
                is_srtp(ssrc) ? "-srtp_out_suite AES_CM_128_HMAC_SHA1_80 -srtp_out_params " +
                                    std::string(40, 'A') + " s"
                              : "",
                JitteryLink::port);
        }
        run_command(words(command), &host);
    }

private:
    Scratch scratch_;
    std::string film_ = scratch_.file("film.mp4");
    std::string speech_ = scratch_.file("speech.ogg");
};

using Arrivals = std::map<std::pair<std::uint32_t, std::uint16_t>, WallTime>;

Arrivals arrivals_at(Inbox& inbox, const std::stop_token& stop) {
    Arrivals arrivals;
    const auto take = [&](const Inbox::Packet& packet) {
        const RtpHeader header = RtpHeader::read(packet.head.data());
        arrivals[{header.ssrc, header.sequence}] = packet.received;
    };
    for (bool last = false; !last;) {
        last = stop.stop_requested();
        std::this_thread::sleep_for(last ? 500ms : 20ms);
        while (inbox.read(take)) {
        }
    }
    return arrivals;
}

struct Carried {
    /// Of all packets, of those of RTP and of those of SRTP, in percent.
    std::vector<double> missed;
    double bits_per_second;
};

/// A packet is due when a receiver would play it: 60 ms after the time that its timestamp stands
/// for, as the sender's promptest packet tells that.
Carried judge(const std::vector<JitteryLink::Sent>& all, const Arrivals& arrivals) {
    std::map<std::uint32_t, std::uint32_t> first_stamps;
    const auto age_of = [&](const RtpHeader& header) {
        const auto first = first_stamps.emplace(header.ssrc, header.timestamp).first->second;
        return from_seconds((header.timestamp - first) /
                            (Conversations::is_video(header.ssrc) ? 90e3 : 48e3));
    };
    std::map<std::uint32_t, WallTime> starts;
    for (const auto& [header, size, time] : all) {
        WallTime& start = starts.emplace(header.ssrc, time).first->second;
        start = std::min(start, time - age_of(header));
    }
    std::array<double, 2> sent{};
    std::array<double, 2> missed{};
    double bits = 0;
    constexpr auto measured = Conversations::duration - 2 * Conversations::unmeasured;
    for (const auto& [header, size, time] : all) {
        if (const Duration age = age_of(header);
            age >= Conversations::unmeasured && age < Conversations::unmeasured + measured) {
            const auto came = arrivals.find({header.ssrc, header.sequence});
            const std::size_t kind = Conversations::is_srtp(header.ssrc) ? 1 : 0;
            sent.at(kind) += 1;
            missed.at(kind) +=
                came == arrivals.end() || came->second > starts[header.ssrc] + age + 60ms ? 1 : 0;
            bits += 8. * static_cast<double>(size + 28 + 38);
        }
    }
    return {{100 * (missed[0] + missed[1]) / (sent[0] + sent[1]), 100 * missed[0] / sent[0],
             100 * missed[1] / sent[1]},
            bits / in_seconds(measured)};
}

/// `keys` are those of the router's way out, and any further tables.
Carried carry(const Conversations& conversations, const std::string& keys, std::uint64_t seed) {
    const std::array<Host, 3> hosts;
    const auto& [from, middle, to] = hosts;
    std::string config;
    for (const int side : {1, 2}) {
        join(side == 1 ? from : to, "eth0", middle, fmt::format("wire{}", side));
        (side == 1 ? from : to).join_ipv4("eth0", side);
        config += fmt::format(
            "[[port]]\nname = 'side{0}'\ndevice = 'af_packet:wire{0}'\naddresses = "
            "['10.0.{0}.1/24']\n",
            side);
    }
    RouterProcess router(middle, config + keys);
    router.wait_until_ready(2);
    eventually([&] { return hosts[0].pings("10.0.2.2"); });

    constexpr int ef = 46;
    constexpr int af41 = 34;
    std::vector<int> dscps;
    for (std::uint32_t ssrc = 1; ssrc <= Conversations::count; ++ssrc) {
        dscps.push_back(Conversations::is_video(ssrc) ? af41 : ef);
    }
    Inbox inbox = to.listen(9000);
    Task<Arrivals> receiving([&](const std::stop_token& stop) { return arrivals_at(inbox, stop); });
    JitteryLink link(from, {ip("10.0.2.2"), 9000}, dscps, 12ms, seed);
    conversations.send_from(from);
    const std::vector<JitteryLink::Sent> sent = link.finish();
    return judge(sent, receiving.finish());
}

struct Setting {
    std::string name;
    std::string keys;
};

/// Of each order of the two kinds, with each limit on waiting. It has a seed of its own.
Setting best_dscp(const Conversations& conversations, const std::string& rate) {
    std::map<double, Setting> by_misses;
    std::vector<Contender> all;
    for (const auto& [order, classes] : {std::pair("one class", "[['EF', 'AF41']]"),
                                         {"calls first", "[['EF'], ['AF41']]"},
                                         {"video first", "[['AF41'], ['EF']]"}}) {
        for (const std::string limit : {"none", "45ms", "35ms", "25ms"}) {
            const Setting setting{
                fmt::format("dscp, {}, max_wait {}", order, limit),
                fmt::format("{}policy = 'dscp'\ndscp_classes = {}\nmax_wait = '{}'\n{}", rate,
                            classes, limit, limit == "none" ? "" : "discard = 'wait'\n")};
            all.push_back({setting.name, [&, setting] {
                               const double missed =
                                   carry(conversations, setting.keys, 0).missed[0];
                               by_misses.emplace(missed, setting);
                               return std::vector{missed};
                           }});
        }
    }
    contest("The classes of DSCP", {"% missed"}, all, 1);
    return by_misses.begin()->second;
}

}  // namespace

void rtp_after_jitter() {
    constexpr double load = 0.95;
    const Conversations conversations;
    const double offered = carry(conversations, "", 0).bits_per_second;
    // As in a lab, since the router shares its cores.
    const std::string rate =
        fmt::format("rate = '{:.0f}kbit'\ncatch_up = '20ms'\n", offered / load / 1000);
    // 2 ms are left for the way out, and for the error of the least transit.
    const std::string rule =
        "[[mark]]\nport = 'side1'\nfilter = 'udp'\ndeadline = '60ms'\npath_delay = '2ms'\n"
        "option = false\ndiscard_expired = true\nsince = 'rtp'\n";
    std::vector<Contender> all;
    for (const Setting& setting :
         {best_dscp(conversations, rate),
          {"since = \"rtp\"", rate + rule},
          {"the same, flow_isolation = false", rate + "flow_isolation = false\n" + rule},
          {"no queue", ""}}) {
        all.push_back({setting.name, [&conversations, setting, seed = 0]() mutable {
                           return carry(conversations, setting.keys, ++seed).missed;
                       }});
    }
    contest(fmt::format("10 videos and 40 calls, {:.1f} Mbit/s at a load of {}, after 12 ms of "
                        "jitter: percent that miss 60 ms",
                        offered / 1e6, load),
            {"all", "RTP", "SRTP"}, all, 3);
}

}  // namespace hoplax::bench
