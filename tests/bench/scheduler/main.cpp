// The scheduler alone, under Google Benchmark: a burst in and a burst out, over a standing backlog.

#include <benchmark/benchmark.h>
#include <malloc.h>
#include <unistd.h>

#include "dataplane/sched/scheduler.hpp"
#include "tests/support/host.hpp"
#include "tools/source/random.hpp"

namespace hoplax::bench {
namespace {

enum class Pattern { budgets, random, falling, all_hop_counts };

/// Records lie as far apart as a router's.
struct alignas(64) Buffer {
    Packet record;
    std::array<std::uint8_t, 2304> rest;
};

Packet packet_in(Pattern pattern, Random& random, sched::Ticks place) {
    const auto below = [&](std::uint64_t count) {
        return static_cast<sched::Ticks>(random.below(count));
    };
    const sched::Ticks laxity = pattern == Pattern::budgets   ? (1 + below(3)) * 50'000'000
                                : pattern == Pattern::falling ? 100'000'000 - 1000 * place
                                                              : below(150'000'000);
    Packet packet{};
    packet.length = 50;
    packet.set_deadline(
        laxity, Hops(static_cast<int>(1 + below(pattern == Pattern::all_hop_counts ? 127 : 8))), 0);
    return packet;
}

void schedule(benchmark::State& state, std::string_view policy, Pattern pattern) {
    const auto backlog = static_cast<std::size_t>(state.range(0));
    Random random(1);
    std::vector<Packet> packets;
    while (packets.size() < 1024 * burst_size) {
        packets.push_back(packet_in(pattern, random, std::ssize(packets)));
    }
    std::vector<Buffer> buffers(backlog + 2 * burst_size);
    std::vector<Packet*> free;
    for (Buffer& buffer : buffers) {
        free.push_back(&buffer.record);
    }
    const std::size_t memory_before = test::resident_bytes(getpid());
    sched::Scheduler scheduler({.policy = *sched::policy_named(policy),
                                .limit = static_cast<std::uint32_t>(backlog + 2 * burst_size)},
                               {});
    sched::Outcome outcome;
    sched::Ticks now = 0;
    std::size_t next = 0;
    const auto add_burst = [&] {
        now += 5000;
        std::array<Packet*, burst_size> burst;
        for (Packet*& packet : burst) {
            packet = free.back();
            free.pop_back();
            *packet = packets[next++ % packets.size()];
            packet->deadline += now;
        }
        scheduler.enqueue(burst, now, outcome);
    };
    while (next < backlog) {
        add_burst();
    }
    for ([[maybe_unused]] auto round : state) {
        add_burst();
        scheduler.dequeue(now, outcome);
        free.insert(free.end(), outcome.sent.begin(), outcome.sent.end());
    }
    state.counters["per_packet"] = {
        burst_size, benchmark::Counter::kIsIterationInvariantRate | benchmark::Counter::kInvert};
    if (backlog >= 100'000) {
        state.counters["bytes_per_packet"] =
            static_cast<double>(test::resident_bytes(getpid()) - memory_before) /
            static_cast<double>(backlog);
    }
}

}  // namespace
}  // namespace hoplax::bench

int main(int argc, char** argv) {
    using enum hoplax::bench::Pattern;
    // So that each scheduler's memory is fresh, and shows in the resident size.
    mallopt(M_MMAP_THRESHOLD, 1 << 17);  // NOLINT(concurrency-mt-unsafe)
    for (const auto& [name, policy, pattern] : {std::tuple("fifo", "fifo", budgets),
                                                {"hl/three_budgets", "hl", budgets},
                                                {"hl/random", "hl", random},
                                                {"hl/falling", "hl", falling},
                                                {"hl/127_hop_counts", "hl", all_hop_counts}}) {
        benchmark::RegisterBenchmark(name, hoplax::bench::schedule, policy, pattern)
            ->Arg(100)
            ->Arg(1000)
            ->Arg(10'000)
            ->Arg(100'000)
            ->MinTime(0.2);
    }
    benchmark::Initialize(&argc, argv);
    benchmark::RunSpecifiedBenchmarks();
}
