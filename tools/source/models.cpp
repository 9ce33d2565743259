#include "tools/source/models.hpp"

#include <algorithm>
#include <utility>

#include "text/toml.hpp"
#include "tools/source/random.hpp"
#include "tools/trace/datagram.hpp"

namespace hoplax {
namespace {

using namespace std::chrono_literals;

Duration period_at(const Node& table, std::string_view key) {
    return table.at(key).as_duration(1ns, 24h);
}

/// A model whose `gap` gives the time to each next packet, and whose sizes are uniform.
template <class Gap>
TrafficModel with_gaps(const Node& table, double packets_per_second, Gap gap) {
    const auto size = table.at("size").as_integer<std::uint32_t>(0, max_payload);
    std::uint32_t spread = 0;
    table.read("size_spread", spread, 0, std::min(size, max_payload - size));
    const auto start = [=](const Random& seeded) -> Source {
        return [=, gap = gap, random = seeded, time = Duration()]() mutable {
            time += gap(random);
            const auto above_least =
                static_cast<std::uint32_t>(spread == 0 ? 0 : random.below(2 * spread + 1));
            return Emission{time, size - spread + above_least};
        };
    };
    return {start, packets_per_second, static_cast<double>(size)};
}

TrafficModel constant(const Node& table) {
    const Duration interval = period_at(table, "interval");
    return with_gaps(
        table, 1 / in_seconds(interval),
        [interval, gap = Duration()](Random&) mutable { return std::exchange(gap, interval); });
}

TrafficModel poisson(const Node& table) {
    const Duration interval = period_at(table, "interval");
    return with_gaps(table, 1 / in_seconds(interval),
                     [=](Random& random) { return random.exponential(interval); });
}

/// One kind of pause, whose lengths are exponential.
struct Pause {
    /// Of all pauses.
    double share;
    Duration mean;
};

/// Bursts of a geometric number of packets, from one, between pauses of two kinds.
TrafficModel bursts(const Node& table, Pause usual, Pause rare) {
    const Duration interval = period_at(table, "interval");
    const double burst = table.at("burst").as_number(1, 1e6);
    const double talking = burst * in_seconds(interval);
    const double in_usual = usual.share * in_seconds(usual.mean);
    const double cycle = talking + in_usual + rare.share * in_seconds(rare.mean);
    const auto pause = [=](Random& random) {
        return random.exponential(rare.share == 0 || random.uniform() <= usual.share ? usual.mean
                                                                                     : rare.mean);
    };
    // A source is met at a random moment, which favours the long pauses. If all began a new pause,
    // most would soon talk at once.
    const auto first_gap = [=](Random& random) {
        const double moment = random.uniform() * cycle;
        return moment <= talking
                   ? from_seconds(random.uniform() * in_seconds(interval))
                   : interval +
                         random.exponential(moment - talking <= in_usual ? usual.mean : rare.mean);
    };
    return with_gaps(table, burst / cycle,
                     [=, left = std::uint64_t{0}, is_first = true](Random& random) mutable {
                         if (left != 0) {
                             --left;
                             return interval;
                         }
                         left = random.geometric(burst - 1);
                         return std::exchange(is_first, false) ? first_gap(random)
                                                               : pause(random) + interval;
                     });
}

TrafficModel on_off(const Node& table) {
    return bursts(table, {1, table.at("idle").as_duration(0s, 24h)}, {});
}

/// Most pauses lie between words, and a few are spent listening (thesis 3.5). The shares below
/// keep the mean, and give the long tail that one exponential lacks.
TrafficModel voice(const Node& table) {
    const Duration idle = table.at("idle").as_duration(0s, 24h);
    return bursts(table, {0.75, idle / 4}, {0.25, idle * 13 / 4});
}

TrafficModel mmpp(const Node& table) {
    const std::array interval{period_at(table, "interval"), period_at(table, "busy_interval")};
    const std::array dwell{period_at(table, "dwell"), period_at(table, "busy_dwell")};
    const double busy = in_seconds(dwell[1]) / in_seconds(dwell[0] + dwell[1]);
    const double rate = (1 - busy) / in_seconds(interval[0]) + busy / in_seconds(interval[1]);
    if (rate * in_seconds(dwell[0] + dwell[1]) < 1e-4) {
        table.at("dwell").fail("the states would change over 10,000 times for each packet");
    }
    return with_gaps(table, rate,
                     [=, state = std::optional<std::size_t>()](Random& random) mutable {
                         state = state ? *state : (random.uniform() <= busy ? 1 : 0);
                         for (Duration gap{};; state = 1 - *state) {
                             const Duration to_packet = random.exponential(interval.at(*state));
                             const Duration to_change = random.exponential(dwell.at(*state));
                             gap += std::min(to_packet, to_change);
                             if (to_packet <= to_change) {
                                 return gap;
                             }
                         }
                     });
}

/// Frames whose sizes are log-normal, and like their neighbours', cut into packets of `size`.
struct Video {
    Duration interval;
    /// Of the frames that are not key frames.
    double mean;
    double sigma;
    double correlation;
    /// The frames from one key frame to the next. With 0 there are none.
    std::uint64_t group;
    double key_ratio;
    std::uint32_t size;

    Source operator()(const Random& seeded) const {
        Random random = seeded;
        double level = random.normal();
        std::uint64_t frame = group == 0 ? 0 : random.below(group);
        return [=, *this, time = -interval, left = std::uint64_t{0}]() mutable {
            if (left == 0) {
                time += interval;
                level = correlation * level +
                        std::sqrt(1 - correlation * correlation) * random.normal();
                const double own = group != 0 && frame++ % group == 0 ? mean * key_ratio : mean;
                left =
                    std::max(std::llround(own * std::exp(sigma * level - sigma * sigma / 2)), 1LL);
            }
            const auto part = static_cast<std::uint32_t>(std::min<std::uint64_t>(left, size));
            left -= part;
            return Emission{time, part};
        };
    }

    double bytes_per_second() const {
        const double for_keys = group == 0 ? 0 : (key_ratio - 1) / static_cast<double>(group);
        return mean * (1 + for_keys) / in_seconds(interval);
    }

    double mean_packet_size() const {
        constexpr int trial_packets = 20'000;
        // The mean does not depend on the correlation, but a high one would need a longer trial.
        Video brisk = *this;
        brisk.correlation = std::min(correlation, 0.9);
        const Source trial = brisk(Random(1));
        double bytes = 0;
        for (int i = 0; i < trial_packets; ++i) {
            bytes += trial()->size;
        }
        return bytes / trial_packets;
    }
};

TrafficModel video(const Node& table) {
    const Node& every = table.at("key_frame_every");
    const Video frames{
        .interval = period_at(table, "interval"),
        .mean = table.at("frame_size").as_number(1, 1e7),
        .sigma = std::sqrt(std::log1p(std::pow(table.at("variation").as_number(0, 3), 2))),
        .correlation = table.at("correlation").as_number(0, 0.999),
        .group = every.is_none() ? 0 : every.as_integer<std::uint64_t>(0, 1000),
        .key_ratio = table.at("key_frame_ratio").as_number(1, 100),
        .size = table.at("size").as_integer<std::uint32_t>(1, max_payload)};
    const double size = frames.mean_packet_size();
    return {.start = frames,
            .packets_per_second = frames.bytes_per_second() / size,
            .mean_size = size,
            .frame_interval = frames.interval,
            .has_random_phase = frames.group != 0};
}

struct Preset {
    std::string_view name;
    TrafficModel (*model)(const Node&);
    /// All of the model's keys, with this preset's values.
    std::string_view defaults;
    std::string_view codec = {};
};

// The correlation of video frames is that of Maglaris and others (1988).
constexpr auto presets = std::to_array<Preset>({
    {"constant", constant, "interval=20ms,size=172,size_spread=0"},
    {"poisson", poisson, "interval=20ms,size=172,size_spread=0"},
    {"on-off", on_off, "burst=5,interval=5.882ms,idle=29.4ms,size=89,size_spread=0"},
    {"mmpp", mmpp,
     "interval=20ms,dwell=1s,busy_interval=5ms,busy_dwell=250ms,size=172,size_spread=0"},
    {"voice", voice, "burst=30.69,interval=22.5ms,idle=1.23s,size=180,size_spread=0", "pcmu"},
    {"video", video,
     "interval=33.333ms,frame_size=4000,variation=0.44,size=1200,"
     "correlation=0.88,key_frame_every=0,key_frame_ratio=6"},
    {"two-state-voice", on_off, "burst=30.69,interval=22.5ms,idle=1.23s,size=180,size_spread=0",
     "pcmu"},
    {"variable-voice", voice, "burst=30.69,interval=22.5ms,idle=1.23s,size=250,size_spread=200"},
    {"ds1-voice", on_off, "burst=22,interval=16ms,idle=650ms,size=128,size_spread=0"},
    {"lecture-audio", on_off, "burst=100,interval=22.5ms,idle=160ms,size=180,size_spread=0",
     "pcmu"},
    {"lecture-video", video,
     "interval=35.088ms,frame_size=481,variation=0.08,size=534,"
     "correlation=0.88,key_frame_every=0,key_frame_ratio=6"},
});

}  // namespace

Node::Keys TrafficModel::names() {
    Node::Keys names;
    std::ranges::transform(presets, std::back_inserter(names), &Preset::name);
    return names;
}

TrafficModel TrafficModel::read(const Node& table, const Node::Keys& other) {
    const Node& name = table.at("model");
    const Preset& preset = presets.at(name.as(parse_choice, names()));
    Node defaults;
    for (const std::string& setting : split_list(preset.defaults)) {
        defaults.set(parse_setting(setting));
    }
    Node::Keys keys{"model"};
    for (const Node& child : defaults.children) {
        keys.push_back(child.key);
    }
    table.allow(keys, other);
    TrafficModel model = preset.model(table.with_defaults(&defaults));
    model.codec = preset.codec;
    return model;
}

}  // namespace hoplax
