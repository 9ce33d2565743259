#include <boost/algorithm/hex.hpp>
#include <fmt/ranges.h>

#include "control/api/client.hpp"
#include "dataplane/wire/filter.hpp"
#include "os/interrupt.hpp"
#include "os/log.hpp"
#include "text/json.hpp"
#include "tools/cli/commands.hpp"
#include "tools/cli/console.hpp"
#include "tools/cli/options.hpp"
#include "tools/cli/overwrite_guard.hpp"
#include "tools/trace/pcapng_writer.hpp"

namespace hoplax::cli {
namespace {

using namespace std::chrono_literals;

struct CaptureCall {
    std::string socket;
    std::string port;
    std::string path;
    std::vector<std::string> filter;
    std::string direction = "both";
    bool drops = false;
    std::size_t snap_length = 65'535;
    std::optional<std::uint64_t> count;
    std::optional<Duration> duration;
    OverwriteGuard guard;
    bool json = false;
};

void write_frame(PcapngWriter& writer, const Json& frame) {
    std::vector<std::uint8_t> bytes;
    boost::algorithm::unhex(frame["hex"].get_ref<const std::string&>(), std::back_inserter(bytes));
    writer.write(
        {Filter::ethernet, Duration(frame["time_ns"].get<std::int64_t>()), bytes, frame["length"]},
        frame["direction"] == "in",
        frame["dropped"].is_null() ? "" : "dropped: " + frame["dropped"].get<std::string>());
}

void capture(const CaptureCall& call) {
    call.guard.check(call.path, OverwriteGuard::Writes::capture);
    interrupt::catch_signals();
    Client client(call.socket);
    const Json started = client.ask({{"command", "capture"},
                                     {"port", call.port},
                                     {"filter", fmt::format("{}", fmt::join(call.filter, " "))},
                                     {"direction", call.direction},
                                     {"drops", call.drops},
                                     {"snap_length", call.snap_length}});
    PcapngWriter writer(call.path, call.port);
    log::info("capturing on {}", call.port);
    const auto start = std::chrono::steady_clock::now();
    std::uint64_t written = 0;
    std::uint64_t missed = 0;
    for (bool last = false; !last;) {
        last = interrupt::requested() || written == call.count ||
               std::chrono::steady_clock::now() - start >= call.duration.value_or(Duration::max());
        const Json answer = client.ask(
            {{"command", "read_capture"}, {"capture", started["capture"]}, {"stop", last}});
        missed = written == call.count ? missed : answer["missed"].get<std::uint64_t>();
        for (auto frame = answer["frames"].begin();
             frame != answer["frames"].end() && written != call.count; ++frame, ++written) {
            write_frame(writer, *frame);
        }
        writer.flush();
        interrupt::wait({}, answer["frames"].size() < 256 && !last ? 10ms : 0ms);
    }
    if (call.json && call.path != "-") {
        print_json({{"packets", written}, {"missed", missed}});
    } else {
        log::info("wrote {} packets to {}{}", written, call.path,
                  missed == 0 ? "" : fmt::format("; {} more came too fast to be copied", missed));
    }
}

}  // namespace

void add_capture(Command& hoplax) {
    Command command = hoplax.subcommand("capture", "Write a port's frames to a pcapng file");
    auto& call = command.state<CaptureCall>();
    command.add({"PORT", "", "The port's name", true}, call.port);
    command.add({"FILTER", "", "A tcpdump filter"}, call.filter);
    command.add({"-w,--write", "FILE", "Where to write, or - for standard output", true},
                call.path);
    command.add({"--filter", "FILTER", "The same as FILTER"},
                [&call](const std::string& text) { call.filter.push_back(text); });
    command.add({"--direction", "in|out|both", "Which frames (default: both)"}, call.direction);
    command.flag("--drops", call.drops, "Only the frames that are dropped, each with its reason");
    command.add({"-s,--snap-length", "BYTES", "Keep this much of each frame (default: all)"},
                call.snap_length, parse_integer, 14, 262'144);
    command.add({"-c,--count", "N", "Stop after this many frames"}, call.count, parse_integer, 1,
                std::numeric_limits<std::int64_t>::max());
    command.add({"--duration", "TIME", "Stop after this long (default: at Ctrl-C)"}, call.duration,
                parse_duration, 1ms, 24h * 365);
    call.guard.add_option(command);
    add_socket_option(command, call.socket);
    add_json_flag(command, call.json);
    command.action([&call] { capture(call); });
}

}  // namespace hoplax::cli
