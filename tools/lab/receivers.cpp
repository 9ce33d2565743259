#include "tools/lab/receivers.hpp"

#include <thread>

#include "tools/report/summary.hpp"

namespace hoplax {

using namespace std::chrono_literals;

LabReceivers::LabReceivers(const Scenario& scenario, const LabNetwork& network, LogSink& sink) {
    for (const auto& [node, host] : network.hosts()) {
        host.inside([&] {
            receivers_.emplace_back(
                Endpoint{IpAddress::any(Family::ipv6), LabNetwork::receiver_port}, sink);
        });
    }
    for (const Scenario::Flow& flow : scenario.flows) {
        for (const Scenario::Path& path :
             flow.is_to_group ? flow.paths : std::vector<Scenario::Path>()) {
            Renamer& renamer = renamers_.emplace_back(sink, scenario.suffix_for(flow, path));
            network.hosts().at(path.back()).inside([&] {
                receivers_.emplace_back(network.destination_of(flow), renamer);
            });
        }
    }
}

std::uint64_t LabReceivers::run(const std::stop_token& stop) {
    std::uint64_t overflows = 0;
    for (bool last = false; !last;) {
        // The kernel stamps the arrivals, so they can be read in heaps, and leave the cores free.
        std::this_thread::sleep_for(10ms);
        last = stop.stop_requested();
        overflows = 0;
        for (Receiver& receiver : receivers_) {
            while (receiver.receive()) {
            }
            receiver.check_socket();
            overflows += receiver.totals().overflows;
        }
    }
    return overflows;
}

std::string LabReceivers::Renamer::renamed(std::string_view flow) const {
    return extended_name(std::string(flow), suffix);
}

}  // namespace hoplax
