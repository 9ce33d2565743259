#pragma once

#include <deque>

#include "tools/report/log.hpp"
#include "tools/traffic/nic_clock.hpp"
#include "tools/traffic/out_flow.hpp"

namespace hoplax {

/// What a sender knows and its packets cannot tell the receiver. It is a log in which a packet
/// arrives as it leaves the sender's host.
class SendersRecord {
public:
    /// Moves any file of that name aside. What is due is written at once, in case of a kill.
    SendersRecord(const std::string& path, const std::deque<OutFlow>& flows);

    /// From now on the interface's NIC stamps each packet that leaves, or else its driver does.
    void ask_for_departures(const std::string& interface);

    /// Writes a row for each stamp that has come, and now and then the count of each flow that has
    /// no end. It never waits.
    void attend();

    void finish(const SenderLateness& lateness);

private:
    bool note_departure(const OutFlow& flow);

    const std::deque<OutFlow>& flows_;
    LogWriter log_;
    std::chrono::steady_clock::time_point next_count_;
    bool has_departures_ = false;
    std::unique_ptr<NicClock> nic_clock_;
};

}  // namespace hoplax
