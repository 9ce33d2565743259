#pragma once

#include <functional>

#include "control/streams/message.hpp"
#include "os/descriptor.hpp"

namespace hoplax::streams {

/// RSVP's raw sockets. A family has none without CAP_NET_RAW, or where Linux lacks it.
class Sockets {
public:
    /// `link` is Linux's index of the interface.
    using Take = std::function<void(std::span<const std::uint8_t> message, int link, int ttl)>;

    Sockets();

    bool is_open(Family family) const { return static_cast<bool>(in_[family]); }
    int fd(Family family) const { return in_[family].get(); }

    /// Gives `take` a bounded number of the messages that wait.
    void read(Family family, const Take& take) const;

    /// Returns whether Linux took it. With no `link`, the routes decide.
    bool send(const Message& message, const IpAddress& neighbour, int link);

    /// That from which Linux would send to the neighbour. Unspecified if it has no route.
    static IpAddress own_address(const IpAddress& neighbour, int link);

private:
    ByFamily<Descriptor> in_;
    ByFamily<Descriptor> out_;
};

}  // namespace hoplax::streams
