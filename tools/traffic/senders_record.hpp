#pragma once

#include <deque>

#include "tools/report/log.hpp"
#include "tools/traffic/out_flow.hpp"

namespace hoplax {

/// What a sender knows and a dead path may keep from the receiver. It is a log with no rows.
class SendersRecord {
public:
    /// Moves any file of that name aside. What is due is written at once, in case of a kill.
    SendersRecord(const std::string& path, const std::deque<OutFlow>& flows) : flows_(flows) {
        move_aside(path);
        LogWriter& log = log_.emplace(path);
        for (const OutFlow& flow : flows_) {
            log.fact(flow.name, flow_fact::Id{flow.id});
            log.fact(flow.name, flow_fact::Due{flow.due});
        }
        log.flush();
    }

    void finish(const SenderLateness& lateness) {
        LogWriter& log = log_.value();
        for (const OutFlow& flow : flows_) {
            log.sent(flow.name, flow.sent);
            log.fact(flow.name, lateness);
        }
        log.flush();
    }

private:
    const std::deque<OutFlow>& flows_;
    std::optional<LogWriter> log_;
};

}  // namespace hoplax
