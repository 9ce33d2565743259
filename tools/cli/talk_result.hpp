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
    void add(const talk::Speaker& speaker);
    void print(talk::Terminal& terminal, const talk::Ledger& ledger, const RunOutput& output) const;

    Recorder recorder;

private:
    Json speakers_ = Json::array();
};

}  // namespace hoplax::cli
