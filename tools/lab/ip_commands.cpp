#include "tools/lab/ip_commands.hpp"

#include <fmt/format.h>

#include "os/process.hpp"

namespace hoplax {

void join(const NetNamespace& one, const std::string& one_end, const NetNamespace& other,
          const std::string& other_end) {
    run_ip(one, fmt::format("link add name {} up type veth peer name {} netns {}", one_end,
                            other_end, other.path()));
    run_ip(other, fmt::format("link set dev {} up", other_end));
}

void run_ip(const NetNamespace& place, const std::string& commands) {
    run_command({"ip", "-batch", "-"}, &place, commands + '\n');
}

void run_tc(const NetNamespace& place, const std::string& commands) {
    run_command({"tc", "-batch", "-"}, &place, commands + '\n');
}

}  // namespace hoplax
