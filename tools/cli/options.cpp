#include "tools/cli/options.hpp"

#include <algorithm>
#include <filesystem>

#include "control/config/config.hpp"
#include "control/config/values.hpp"
#include "text/key_flags.hpp"

namespace hoplax::cli {

void add_key(Command& command, Node& table, const std::string& key, const std::string& value,
             const std::string& help) {
    const std::string flag = flag_for(key);
    command.add({flag, value, help}, [&table, key, flag](const std::string& text) {
        table.set({Node::Kind::value, key, flag, text, {}});
    });
}

void add_trace_keys(Command& command, Node& table) {
    add_key(command, table, "flow", "FLOW",
            "A flow's name, a part of it, or its place in `trace info`; or several, or all "
            "(default: the largest)");
    add_key(command, table, "filter", "FILTER",
            "Keep only a capture's packets that pass this tcpdump filter");
    add_key(command, table, "max_gap", "TIME", "Shorten longer gaps to this (default: 1min)");
    add_key(command, table, "segment_size", "BYTES",
            "Split longer payloads, which UDP offload has bundled, into datagrams of this size");
    add_key(command, table, "times", "absolute|gaps", "What a text trace's time column holds");
    add_key(command, table, "time_unit", "s|ms|us|ns", "The unit of a text trace's times");
    add_key(command, table, "sizes", "payload|udp|ip|frame", "What a text trace's sizes count");
    add_key(command, table, "columns", "TIME,SIZE", "A text trace's two columns, counted from 1");
}

void add_model_keys(Command& command, Node& table) {
    add_key(command, table, "interval", "TIME", "Model: between packets, or frames");
    add_key(command, table, "size", "BYTES", "Model: the UDP payload");
    add_key(command, table, "size_spread", "BYTES", "Model: how far sizes vary either way");
    add_key(command, table, "burst", "PACKETS", "on-off, voice: the mean length of a burst");
    add_key(command, table, "idle", "TIME", "on-off, voice: the mean pause");
    add_key(command, table, "dwell", "TIME", "mmpp: the mean stay in the calm state");
    add_key(command, table, "busy_dwell", "TIME", "mmpp: the mean stay in the busy state");
    add_key(command, table, "busy_interval", "TIME", "mmpp: between packets in the busy state");
    add_key(command, table, "frame_size", "BYTES", "video: the mean size of a frame");
    add_key(command, table, "variation", "RATIO",
            "video: the frame size's standard deviation over its mean");
    add_key(command, table, "correlation", "SHARE", "video: how alike successive frames are");
    add_key(command, table, "key_frame_every", "N", "video: every Nth frame is a key frame");
    add_key(command, table, "key_frame_ratio", "RATIO", "video: how many times as large those are");
}

void add_ipv6_option(Command& command, std::uint8_t& type) {
    command.add({"--ipv6-option", "TYPE",
                 "The option's type in IPv6, as the routers have it (default: 0x3e)"},
                type, parse_ipv6_option);
}

void add_json_flag(Command& command, bool& target) {
    command.flag("--json", target, "Print JSON");
}

void add_socket_option(Command& command, std::string& target) {
    target = default_socket;
    command.add(
        {"--socket", "PATH", fmt::format("hoplaxd's control socket (default: {})", default_socket)},
        target);
}

void add_seed_option(Command& command, std::uint64_t& target) {
    command.add({"--seed", "N", "The same seed gives the same packets (default: 1)"}, target,
                parse_integer, 0, std::numeric_limits<std::int64_t>::max());
}

/// The examples are beside the program, whether it is installed or in a checkout's build folder.
std::string find_scenario(const std::string& name) {
    const auto above = std::filesystem::read_symlink("/proc/self/exe").parent_path().parent_path();
    for (const std::filesystem::path& path :
         {std::filesystem::path(name), above / "share/hoplax/examples" / (name + ".toml"),
          above / "examples" / (name + ".toml")}) {
        if (std::error_code absent; std::filesystem::exists(path, absent)) {
            return path;
        }
    }
    return name;
}

}  // namespace hoplax::cli
