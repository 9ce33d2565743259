#include "tools/report/cautions.hpp"

#include <algorithm>

namespace hoplax {
namespace {

void caution_on_clocks(const RunSummary& run, Notes& notes) {
    if (run.total.negative_delays != 0) {
        notes.push_back(
            fmt::format("{} delays are negative, so the two hosts' clocks disagree; delays and "
                        "lateness are off by "
                        "as much, and queueing delay is not",
                        run.total.negative_delays));
    }
    const auto& clock = run.total.clock;
    if (!clock) {
        return;
    }
    const std::string estimate = fmt::format(
        "the receiver's clock is {:+.3f} ms from the sender's, to within {:.3f} ms{}",
        in_milliseconds(clock->offset), in_milliseconds(clock->bound),
        clock->drift == 0
            ? ""
            : fmt::format(", and drifts by {:+.1f} ppm", static_cast<double>(clock->drift) / 1000));
    if (run.clocks_corrected) {
        notes.push_back(estimate + "; delays are corrected for that");
    } else if (std::chrono::abs(clock->offset) > clock->bound || clock->drift != 0) {
        notes.push_back(estimate + "; --correct-clocks takes that out of the delays");
    } else {
        notes.push_back(estimate);
    }
}

}  // namespace

Notes cautions(const RunSummary& run, const Recorder& recorder) {
    Notes notes;
    caution_on_clocks(run, notes);
    const auto unended = std::ranges::count_if(
        recorder.flows(), [](const FlowRecord& flow) { return flow.stated_sent != flow.sent(); });
    if (unended != 0) {
        notes.push_back(
            fmt::format("for {} of {} flows the log lacks the sender's count, so packets "
                        "lost at the very end are not seen",
                        unended, recorder.flows().size()));
    }
    if (run.socket_overflows != 0) {
        notes.push_back(fmt::format(
            "the receiver's own socket dropped {} datagrams; they are among the {} lost, and the "
            "network lost about {}",
            run.socket_overflows, run.total.lost,
            run.total.lost - std::min(run.total.lost, run.socket_overflows)));
    }
    return notes;
}

}  // namespace hoplax
