#include "tools/traffic/socket_settings.hpp"

#include <net/if.h>

#include "os/error.hpp"
#include "os/udp.hpp"
#include "text/units.hpp"

namespace hoplax {

Endpoint SocketSettings::start_towards(const Endpoint& far) const {
    if (source.is_unspecified()) {
        return {IpAddress::any(far.family())};
    }
    if (source.family() != far.family()) {
        throw InputError("cannot send from {} to {}, which is {}", source.text(),
                         far.address.text(), name_of(far.family()));
    }
    return {source, 0, far.zone != 0 ? far.zone : if_nametoindex(interface.c_str())};
}

void SocketSettings::apply_to(int socket) const {
    set_option(socket, IPPROTO_IP, IP_TOS, dscp << 2);
    if (family_of(socket) == Family::ipv6) {
        set_option(socket, IPPROTO_IPV6, IPV6_TCLASS, dscp << 2);
    }
    if (!interface.empty()) {
        set_option(socket, SOL_SOCKET, SO_BINDTOIFINDEX, index_of_interface(interface));
    }
}

}  // namespace hoplax
