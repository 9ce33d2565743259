#include <thread>

#include "control/api/json.hpp"
#include "os/cores.hpp"
#include "tests/bench/contest.hpp"
#include "tests/support/host.hpp"
#include "tools/source/random.hpp"

namespace hoplax::bench {

using namespace std::chrono_literals;

void forward() {
    Random random(1);
    std::vector<test::Stamped> frames;
    for (int i = 0; i < 1024; ++i) {
        const Option option{0, Hops(1 + static_cast<int>(random.below(8))),
                            ShortNtp::at(wall_now() + 50ms * (1 + random.below(3)))};
        frames.push_back({0s, test::UdpPacket{.to_mac = MacAddress(0x0070'6163'7002),
                                              .options = test::bytes_of(option)}
                                  .frame()});
    }
    const test::Scratch scratch;
    const std::string config = fmt::format(
        "cores = [{}]\nidle = 'spin'\n[[port]]\nname = 'in'\ndevice = "
        "'net_pcap0,rx_pcap={},infinite_rx=1'\n"
        "[[port]]\nname = 'out'\ndevice = 'net_null0,no-rx=1'\naddresses = ['10.0.2.1/24']\n",
        allowed_cores().back(), scratch.write("frames.pcap", test::pcap_of(frames)));
    const auto rate = [&]() -> std::vector<double> {
        const test::Host host;
        RouterProcess router(host, config);
        router.wait_until_ready(2);
        host.ip("neighbour replace 10.0.2.2 dev out lladdr 02:00:00:00:00:02");
        std::this_thread::sleep_for(200ms);
        const double before = router.show("ports")[1]["tx_packets"];
        const double start = stopwatch();
        std::this_thread::sleep_for(1s);
        const double after = router.show("ports")[1]["tx_packets"];
        return {(after - before) / (stopwatch() - start) / 1e6};
    };
    contest("One core, 64-byte frames with the option, no backlog", {"Mpps"},
            {{"hoplaxd, hl", rate}});
}

}  // namespace hoplax::bench
