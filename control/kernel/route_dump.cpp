#include "control/kernel/route_dump.hpp"

#include <linux/rtnetlink.h>

#include <utility>

#include "control/kernel/links.hpp"
#include "os/error.hpp"

namespace hoplax::kernel {
namespace {

Ipv6Address last_address_in(const Prefix& prefix) {
    Ipv6Address last = prefix.address.ipv6();
    for (int byte = prefix.length / 8; byte < std::ssize(last.bytes); ++byte) {
        last.bytes.at(byte) |= 0xff >> std::max(prefix.length - 8 * byte, 0);
    }
    return last;
}

}  // namespace

/// IPv4 goes by address, and then from long prefixes to short. In IPv6, a prefix's routes by source
/// come before all that lies within it, and its other routes after that.
WalkPlace WalkPlace::of(const RouteKey& key) {
    if (key.is_by_source) {
        return {key.to.address, key.to.length - 512};
    }
    return {key.to.address.is_ipv6() ? last_address_in(key.to) : key.to.address, -key.to.length};
}

WalkPlace WalkPlace::start() {
    return {{}, -1024};
}

WalkPlace WalkPlace::end() {
    return {last_address_in(Prefix::all_of(Family::ipv6)), 1024};
}

RouteDump::RouteDump(Family family, Table table, std::size_t slice_bytes)
    : family_(family), table_(table), slice_bytes_(slice_bytes), dump_(NETLINK_ROUTE, slice_bytes) {
    dump_.filter_dumps();
}

RouteDump::Slice RouteDump::next() {
    if (std::exchange(has_begun_, true)) {
        settle(requests_);
    } else {
        settle(dump_);  // which also tells Linux how much this socket reads at once
        dump_.send({RTM_GETROUTE, NLM_F_DUMP,
                    rtmsg{.rtm_family = domain_of(family_), .rtm_table = number_of(table_)}});
    }
    Slice slice;
    const Netlink::Part part = dump_.read_part([&](const nlmsghdr& message) {
        if (auto route = parse_route(message)) {
            slice.routes.push_back(std::move(*route));
        }
    });
    const int error = part.result.value_or(0);
    if (error != 0 && error != ENOENT) {  // a table is made with its first route
        throw Failure("cannot list routes: {}", error_text(error));
    }
    constexpr std::size_t largest_usual_route = 4096;
    slice.is_last = part.result.has_value();
    slice.has_room = part.bytes + largest_usual_route < slice_bytes_;
    return slice;
}

}  // namespace hoplax::kernel
