#pragma once

#include "tools/report/print.hpp"
#include "tools/traffic/reverse_client.hpp"

namespace hoplax {

/// What comes back to a sender: echoes, and the flows of the reverse direction.
class Returns {
public:
    explicit Returns(const std::string& log) {
        sink.sinks = {&recorder_};
        if (!log.empty()) {
            move_aside(log);
            sink.sinks.push_back(&writer_.emplace(log));
        }
    }

    void attend() {
        if (reverse) {
            reverse->attend();
        }
        if (writer_) {
            writer_->flush();
        }
    }

    /// Calls `chore` now and then meanwhile.
    void await_reverse(const std::function<void()>& chore) {
        if (reverse) {
            reverse->finish(chore);
        }
    }

    /// None if nothing was to come back.
    Runs summary() {
        attend();
        recorder_.is_from_a_log = true;
        return recorder_.flows().empty() ? Runs() : Runs{summarise("back", recorder_, true)};
    }

    LogSplitter sink;
    std::optional<ReverseClient> reverse;

private:
    Recorder recorder_;
    std::optional<LogWriter> writer_;
};

}  // namespace hoplax
