#pragma once

#include "control/kernel/routes.hpp"

namespace hoplax::kernel {

/// Where a key comes in Linux's walk through its table.
struct WalkPlace {
    IpAddress address;
    int rank = 0;

    static WalkPlace of(const RouteKey& key);
    /// Before all keys, and after all.
    static WalkPlace start();
    static WalkPlace end();

    WalkPlace next() const { return {address, rank + 1}; }

    friend auto operator<=>(const WalkPlace&, const WalkPlace&) = default;
};

/// One walk through one of Linux's tables, a datagram at a time.
///
/// Linux writes a datagram when the one before is read, and finds its place again by counting. So
/// if the table changes meanwhile, routes between two datagrams may be skipped or repeated, and no
/// flag tells of it. Within one datagram none is.
class RouteDump {
public:
    static constexpr std::size_t least_slice_bytes = 20'000;
    static constexpr std::size_t most_slice_bytes = 31'000;

    struct Slice {
        /// In the order of their places.
        std::vector<Route> routes;
        bool is_last = false;
        /// More routes would have fitted, so Linux had found none.
        bool has_room = false;
    };

    RouteDump(Family family, Table table, std::size_t slice_bytes);

    /// First waits for the change that Linux is making, and Linux may then pass over a million
    /// routes of another table. Throws if it refuses.
    Slice next();

private:
    Family family_;
    Table table_;
    std::size_t slice_bytes_;
    bool has_begun_ = false;
    Netlink dump_;
    Netlink requests_;
};

}  // namespace hoplax::kernel
