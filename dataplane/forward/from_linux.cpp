#include "dataplane/forward/hop_counts.hpp"
#include "dataplane/forward/steps.hpp"
#include "dataplane/wire/control_traffic.hpp"

namespace hoplax::step {

void from_linux(Burst& burst) {
    for (const std::size_t i : burst.forwarding) {
        const Frame frame = burst.frame(i);
        burst.note_length(
            i, frame.size() - EthernetHeader::size,
            sched::Label{.is_entering = true, .traffic_class = sched::TrafficClass::best_effort});
        const auto ip = ipv4_header_of(frame.bytes());
        if (const std::size_t offset =
                ip ? header_option::offset_in(scan_options(ip->options())) : 0) {
            burst.note_option(i, offset, header_option::read(*ip, offset));
        }
    }
    const HopCounts hop_counts(burst);
    for (const std::size_t i : burst.with_option) {
        const Ipv4Header ip = burst.frame(i).ip();
        ip.mend_checksum(hop_counts.lower(i, ip));
    }
}

}  // namespace hoplax::step
