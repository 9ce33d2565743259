#include "tools/scenario/keys.hpp"

#include "control/config/keys.hpp"

namespace hoplax::scenario_keys {
namespace {

Node::Keys joined(Node::Keys keys, const Node::Keys& more) {
    keys.insert(keys.end(), more.begin(), more.end());
    return keys;
}

}  // namespace

const KeyTable<Scenario::Link>& port() {
    using Link = Scenario::Link;
    static const auto keys = KeyTable<Link>{}
                                 .with(queue_keys(), &Link::queue)
                                 .with(conversion_key(), &Link::timing)
                                 .with(reservable_key(), &Link::reservable);
    return keys;
}

const Node::Keys& link() {
    static const auto keys = joined({"from", "to", "delay", "parent", "min_rate"}, port().names());
    return keys;
}

const Node::Keys& flow() {
    static const auto keys =
        joined({"name", "from", "to", "path", "count", "demands", "random_phase", "ip_size",
                "source", "token_bucket", "dscp", "ipv6", "codec", "calls", "reserve", "least_rate",
                "jitter", "since", "path_delay_scale"},
               sender_keys().with(trim_key()).names());
    return keys;
}

}  // namespace hoplax::scenario_keys
