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

struct CaptureOptions {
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

void capture(const CaptureOptions& options) {
    options.guard.check(options.path, OverwriteGuard::Writes::capture);
    interrupt::catch_signals();
    Client client(options.socket);
    const Json started = client.ask({{"command", "capture"},
                                     {"port", options.port},
                                     {"filter", fmt::format("{}", fmt::join(options.filter, " "))},
                                     {"direction", options.direction},
                                     {"drops", options.drops},
                                     {"snap_length", options.snap_length}});
    PcapngWriter writer(options.path, options.port);
    log::info("capturing on {}", options.port);
    const auto start = std::chrono::steady_clock::now();
    std::uint64_t written = 0;
    std::uint64_t missed = 0;
    for (bool last = false; !last;) {
        last =
            interrupt::requested() || written == options.count ||
            std::chrono::steady_clock::now() - start >= options.duration.value_or(Duration::max());
        const Json answer = client.ask(
            {{"command", "read_capture"}, {"capture", started["capture"]}, {"stop", last}});
        missed = written == options.count ? missed : answer["missed"].get<std::uint64_t>();
        for (auto frame = answer["frames"].begin();
             frame != answer["frames"].end() && written != options.count; ++frame, ++written) {
            write_frame(writer, *frame);
        }
        writer.flush();
        interrupt::wait({}, answer["frames"].size() < 256 && !last ? 10ms : 0ms);
    }
    if (options.json && options.path != "-") {
        print_json({{"packets", written}, {"missed", missed}});
    } else {
        log::info("wrote {} packets to {}{}", written, options.path,
                  missed == 0 ? "" : fmt::format("; {} more came too fast to be copied", missed));
    }
}

}  // namespace

void add_capture(Command& hoplax) {
    Command command = hoplax.subcommand("capture", "Write a port's frames to a pcapng file");
    auto& options = command.state<CaptureOptions>();
    command.add({"PORT", "", "The port's name", true}, options.port);
    command.add({"FILTER", "", "A tcpdump filter"}, options.filter);
    command.add({"-w,--write", "FILE", "Where to write, or - for standard output", true},
                options.path);
    command.add({"--filter", "FILTER", "The same as FILTER"},
                [&options](const std::string& text) { options.filter.push_back(text); });
    command.add({"--direction", "in|out|both", "Which frames (default: both)"}, options.direction);
    command.flag("--drops", options.drops,
                 "Only the frames that are dropped, each with its reason");
    command.add({"-s,--snap-length", "BYTES", "Keep this much of each frame (default: all)"},
                options.snap_length, parse_integer, 14, 262'144);
    command.add({"-c,--count", "N", "Stop after this many frames"}, options.count, parse_integer, 1,
                std::numeric_limits<std::int64_t>::max());
    command.add({"--duration", "TIME", "Stop after this long (default: at Ctrl-C)"},
                options.duration, parse_duration, 1ms, 24h * 365);
    options.guard.add_option(command);
    add_socket_option(command, options.socket);
    add_json_flag(command, options.json);
    command.action([&options] { capture(options); });
}

}  // namespace hoplax::cli
