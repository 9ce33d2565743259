#pragma once

#include <thread>

#include "control/ports/scan_limit.hpp"
#include "control/ports/twin_queues.hpp"
#include "control/streams/setup_channel.hpp"
#include "dataplane/runtime/dataplane.hpp"

namespace hoplax {

/// Carries frames both ways between the workers and Linux. It does nothing else, so that no amount
/// of routes or requests can keep ARP, BFD or a routing protocol waiting.
class TwinThread {
public:
    /// `twins` has each interface's.
    TwinThread(Dataplane& dataplane, std::vector<const kernel::Twin*> twins,
               const streams::SetupChannel& setups);

    void set_neighbour_table_size(Family family, int entries) {
        scans_[family].set_table_size(entries);
    }

private:
    void run(const std::stop_token& stop);
    void give_to_linux(InterfaceIndex in, PuntReason reason, SlowPath::Frames frames);
    bool is_part_of_a_scan(InterfaceIndex in, PuntReason reason, std::span<std::uint8_t> frame);
    void read_queue(TwinQueues::Queue queue);

    Dataplane& dataplane_;
    std::vector<const kernel::Twin*> twins_;
    const streams::SetupChannel& setups_;
    TwinQueues queues_;
    ByFamily<ScanLimit> scans_;
    std::jthread thread_;
};

}  // namespace hoplax
