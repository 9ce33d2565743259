#include "tests/system/chain.hpp"

namespace hoplax::test {

Chain::Chain(const std::vector<std::optional<Keys>>& between, Families wanted)
    : nodes(between.size() + 2) {
    const std::size_t last = nodes.size() - 1;
    const auto is_hoplax = [&](std::size_t node) {
        return node != 0 && node != last && between[node - 1];
    };
    for (std::size_t node = 0; node < last; ++node) {
        join(nodes[node], is_hoplax(node) ? "wr" : "right", nodes[node + 1],
             is_hoplax(node + 1) ? "wl" : "left");
    }
    for (std::size_t node = 0; node <= last; ++node) {
        const std::string left = address_of(node) + "/24";
        const std::string right = fmt::format("10.0.{}.1/24", node);
        if (is_hoplax(node)) {
            const auto in_ipv6 = [&](std::size_t link, int end) {
                return wanted == Families::both ? fmt::format("fd00:{}::{}/64", link, end) : "";
            };
            const std::string config =
                port_config("left", "af_packet:wl", left, in_ipv6(node - 1, 2)) +
                between[node - 1]->left +
                port_config("right", "af_packet:wr", right, in_ipv6(node, 1)) +
                between[node - 1]->right;
            routers.try_emplace(node, nodes[node], config).first->second.wait_until_ready(2);
        } else {
            nodes[node].sysctl("ipv4/ip_forward", 1);
            nodes[node].ip((node == 0 ? "" : "address add dev left " + left) +
                           (node == last ? "" : "\naddress add dev right " + right));
        }
        std::string routes =
            node == last ? "" : fmt::format("route add default via 10.0.{}.2\n", node);
        for (std::size_t link = 0; link + 1 < node; ++link) {
            routes += fmt::format("route add 10.0.{}.0/24 via 10.0.{}.1\n", link, node - 1);
        }
        nodes[node].ip(routes);
    }
    EXPECT_TRUE(eventually([&] { return nodes[0].pings(address_of(last)); }));
    if (wanted == Families::both) {
        route_ipv6();
    }
}

void Chain::route_ipv6() {
    const std::size_t last = nodes.size() - 1;
    nodes[0].enable_ipv6("right");
    nodes[0].ip("address add fd00:0::1/64 dev right nodad");
    nodes[last].join_ipv6("left", static_cast<int>(last) - 1);
    for (std::size_t node = 0; node < last; ++node) {
        std::string routes = fmt::format("route add default via fd00:{}::2\n", node);
        for (std::size_t link = 0; link + 1 < node; ++link) {
            routes += fmt::format("route add fd00:{}::/64 via fd00:{}::1\n", link, node - 1);
        }
        nodes[node].ip(routes);
    }
    EXPECT_TRUE(eventually([&] { return nodes[0].pings(fmt::format("fd00:{}::2", last - 1)); }));
}

}  // namespace hoplax::test
