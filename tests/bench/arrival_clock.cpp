#include <rte_mbuf.h>

#include "dataplane/device/device.hpp"
#include "dataplane/device/eal.hpp"
#include "os/cores.hpp"
#include "os/output_file.hpp"
#include "text/command_line.hpp"

namespace hoplax::bench {
namespace {

/// From the first one's.
std::vector<Duration> arrivals(const PortPlan& plan, std::size_t size, std::size_t count,
                               unsigned core) {
    constexpr std::size_t buffers = 4096;
    const Eal eal({{std::nullopt, 64 << 20}}, {});
    BufferPool pool(BufferKind::of(plan), buffers, SOCKET_ID_ANY, true);
    const Device device(plan, 1, pool, open_dpdk_driver);
    run_on({&core, 1});
    std::vector<Duration> times(count + burst_size);
    Batch<rte_mbuf*> mbufs;
    for (std::size_t seen = 0; seen < count;) {
        device.receive(0, mbufs);
        const Duration now = std::chrono::steady_clock::now().time_since_epoch();
        for (const rte_mbuf* mbuf : mbufs) {
            times[seen] = now;
            seen += mbuf->pkt_len == size ? 1 : 0;
        }
        rte_pktmbuf_free_bulk(mbufs.data(), mbufs.size());
    }
    times.resize(count);
    std::ranges::transform(times, times.begin(),
                           [first = times[0]](Duration time) { return time - first; });
    return times;
}

}  // namespace
}  // namespace hoplax::bench

int main(int argc, char** argv) {
    using namespace hoplax;
    Command command("arrival-clock",
                    "Writes when frames came, in nanoseconds as they are in memory.");
    PortPlan plan{"in"};
    std::size_t size = 0;
    std::size_t count = 0;
    unsigned core = 0;
    command.add({"DEVICE", "", "Where they come", true}, plan.device, DeviceName::parse);
    command.add({"SIZE", "", "Others are left out", true}, size, parse_integer, 1, max_mtu);
    command.add({"COUNT", "", "How many to wait for", true}, count, parse_integer, 1, 1 << 30);
    command.add({"CORE", "", "Where to run", true}, core, parse_integer, 0, 1023);
    command.action([&] {
        const std::vector<Duration> times = bench::arrivals(plan, size, count, core);
        write_file("-", {reinterpret_cast<const char*>(times.data()), count * sizeof(Duration)});
    });
    return command.run(argc, argv);
}
