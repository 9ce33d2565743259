// libFuzzer targets for all that hoplax reads from others. HOPLAX_FUZZ names the one to run.
// Bad input may be refused with an InputError; anything else that is thrown is a finding.

#include <fcntl.h>
#include <sched.h>

#include <map>

#include "control/api/requests.hpp"
#include "control/daemon.hpp"
#include "os/temporary_folder.hpp"
#include "tests/fuzz/packet_path.hpp"
#include "tests/fuzz/require.hpp"
#include "tests/fuzz/setup.hpp"
#include "tests/fuzz/voice.hpp"
#include "text/toml.hpp"
#include "tools/report/print.hpp"
#include "tools/scenario/symmetric.hpp"
#include "tools/sim/simulator.hpp"
#include "tools/talk/sdp.hpp"

namespace hoplax::fuzz {
namespace {

using namespace std::chrono_literals;

std::string file_with(std::string_view input) {
    static const TemporaryFolder folder;
    write_file(folder.file("input"), input);
    return folder.file("input");
}

void option(std::string_view input) {
    const std::vector<std::uint8_t> bytes(input.begin(),
                                          input.begin() + std::min<std::size_t>(input.size(), 40));
    if (const auto found = find_option(bytes)) {
        std::array<std::uint8_t, Option::size> again{};
        found->encode(again);
        require(
            std::equal(again.begin(), again.end(), bytes.begin() + *scan_options(bytes).offset));
        const WallTime now(1'800'000'000s);
        require(ShortNtp::at(found->deadline.widen(now)) == found->deadline);
    }
}

void trace(std::string_view input) {
    Notes notes;
    const Trace loaded = Trace::load({.path = file_with(input)}, notes);
    require(!loaded.times.empty() && std::ranges::is_sorted(loaded.times));
}

void log(std::string_view input) {
    Recorder recorder;
    Notes notes;
    record_log(file_with(input), input.size() % 2 == 0, recorder, notes);
    const Runs runs{summarise("run", recorder, true)};
    require(runs[0].total.received <= runs[0].total.sent &&
            runs_html(runs, {}).find("<script") == std::string::npos);
    runs_csv(runs);
}

void sdp(std::string_view input) {
    const std::string text = talk::SessionDescription::load(file_with(input)).text();
    require(talk::SessionDescription::load(file_with(text)).text() == text);
}

void config(std::string_view input) {
    const Node file = load_toml(file_with(input));
    if (file.find("circuits") == nullptr) {  // it could name any file
        read_config(file);
    }
}

/// A list, and after a form feed the tree that goes with it.
void circuits(std::string_view input) {
    static const TemporaryFolder folder;
    const std::size_t end = std::min(input.find('\f'), input.size());
    write_file(folder.file("list"), input.substr(0, end));
    std::string text =
        "port = [{name = 'p', device = 'net_null0'}, {name = 'q', device = 'net_null1'}]\n"
        "[[circuits]]\nfile = 'list'\nport = 'p'\n";
    if (end < input.size()) {
        write_file(folder.file("tree"), input.substr(end + 1));
        text += "tree = 'tree'\nupload_port = 'q'";
    }
    const Node file = parse_toml(text, folder.file("config"));
    const Config read = read_config(file);
    require(std::ranges::equal(read.circuits, read_config(file, read.circuits).circuits, {},
                               &CircuitConfig::queue, &CircuitConfig::queue));
}

void scenario(std::string_view input) {
    for (const std::string_view key : {"trace", "topology", "demands"}) {
        if (input.find(key) != std::string_view::npos) {
            return;  // it could name any file
        }
    }
    const Node file = parse_toml(input, "input");
    Notes notes;
    if (is_symmetric(file)) {
        read_symmetric(file);
        return;
    }
    Scenario read = read_scenario(file, "", notes);
    read.warmup = 0s;
    read.duration = 20ms;
    const auto is_modest = [](const Scenario::Flow& flow) {
        return flow.offered() < 20 && flow.traffic.packets_per_second() < 1e4;
    };
    if (std::ranges::all_of(read.flows, is_modest)) {
        simulate("run", read);
    }
}

/// A graph, and after a form feed the demands that go with it.
void topology(std::string_view input) {
    static const TemporaryFolder folder;
    const std::size_t end = std::min(input.find('\f'), input.size());
    write_file(folder.file("graph"), input.substr(0, end));
    std::string text =
        "topology = 'graph'\nrouting = 'delay'\n[[flow]]\nfrom = '*'\nto = '*'\ncount = 9\n"
        "deadline = '1s'\nsource = {model = 'constant'}\n";
    if (end < input.size()) {
        write_file(folder.file("demands"), input.substr(end + 1));
        text += "demands = 'demands'";
    }
    Notes notes;
    const Scenario read = read_scenario(parse_toml(text, "input"), folder.path(), notes);
    for (const Scenario::Flow& flow : read.flows) {
        require(flow.paths.front().size() > 1);
    }
    for (const auto& [name, place] : read.places) {
        require(std::abs(place.latitude) <= 90 && std::abs(place.longitude) <= 180);
    }
}

void control_socket(std::string_view input) {
    static const TemporaryFolder folder;
    static Daemon daemon([] {
        write_file(
            folder.file("config"),
            fmt::format(
                "router = {{socket = '{}'}}\n[[port]]\nname = 'p'\ndevice = 'net_null0,no-rx=1'",
                folder.file("socket")));
        return folder.file("config");
    }());
    control_protocol(daemon).handle(input, [](const std::string& answer) {
        require(answer.starts_with('{') && answer.ends_with("}\n"));
    });
}

void (*target)(std::string_view) = nullptr;

}  // namespace
}  // namespace hoplax::fuzz

extern "C" int LLVMFuzzerInitialize(int* /*argc*/, char*** /*argv*/) {
    using namespace hoplax::fuzz;
    // Input can name hosts, to be looked up or probed. In an empty namespace, nothing gets out.
    hoplax::check(unshare(CLONE_NEWNET), "leave the machine's network");
    const std::map<std::string, void (*)(std::string_view)> targets{
        {"packet", packet_path},    {"option", option},     {"trace", trace},
        {"log", hoplax::fuzz::log}, {"config", config},     {"scenario", scenario},
        {"socket", control_socket}, {"rtp", conference},    {"sdp", sdp},
        {"rsvp", setup_messages},   {"circuits", circuits}, {"topology", topology}};
    const char* name = std::getenv("HOPLAX_FUZZ");  // NOLINT(concurrency-mt-unsafe)
    target = targets.at(name != nullptr ? name : "option");
    return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    try {
        hoplax::fuzz::target({reinterpret_cast<const char*>(data), size});
    } catch (const hoplax::InputError&) {
        return 0;
    }
    return 0;
}
