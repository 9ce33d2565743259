#include "tools/hub/branches.hpp"

#include <fmt/format.h>

#include "control/kernel/sysctl.hpp"
#include "tools/lab/ip_commands.hpp"

namespace hoplax::hub {

Branches::Branches(const NetNamespace& carrier) {
    carrier.inside([] { kernel::require_sysctl("ipv4/ip_forward", 1); });
    for (std::size_t i = 0; i < lines.size(); ++i) {
        const Line& line = lines.at(i);
        const std::string name(line.name);
        at(i).inside([] { kernel::write_sysctl("ipv6/conf/default/disable_ipv6", 1); });
        join(carrier, name, at(i), "eth0");
        run_ip(carrier, fmt::format("address add {}/24 dev {}", line.address(1).text(), name));
        run_ip(at(i),
               fmt::format("address add {}/24 dev eth0\naddress add {}/24 dev eth0\n"
                           "route add default via {}",
                           line.address(2).text(), line.address(3).text(), line.address(1).text()));
        // With a bucket of only one frame, a timer that is late would slow the line.
        run_tc(carrier, fmt::format("qdisc add dev {} root tbf rate {} {} burst 3200 latency 300ms",
                                    name, line.rate.bits_per_second, tc_ethernet_framing));
    }
}

}  // namespace hoplax::hub
