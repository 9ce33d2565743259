#pragma once

#include "text/json.hpp"
#include "tools/cli/output.hpp"
#include "tools/talk/terminal.hpp"

namespace hoplax::cli {

/// One for each speaker that has been heard since `since`, on standard error.
void print_live_lines(const talk::Terminal& terminal, Duration since);

/// What `talk` prints at its end.
class TalkResult {
public:
    TalkResult(bool wants_deadlines, bool has_sdp)
        : wants_deadlines_(wants_deadlines), has_sdp_(has_sdp) {}

    void add(const talk::Speaker& speaker);

    /// Of the drops that the user can mend, each as it first appears.
    void warn_of_new_drops(const talk::Ledger& ledger);

    void print(talk::Terminal& terminal, const talk::Ledger& ledger, const RunOutput& output) const;

    Recorder recorder;
    /// Null unless they were reserved.
    Json streams;

private:
    bool wants_deadlines_;
    bool has_sdp_;
    std::set<talk::Drop> advised_;
    Json speakers_ = Json::array();
};

}  // namespace hoplax::cli
