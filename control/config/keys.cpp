#include "control/config/keys.hpp"

#include "control/config/dscp_lists.hpp"
#include "control/config/values.hpp"
#include "control/streams/message.hpp"
#include "dataplane/sched/policy/list.hpp"
#include "text/key_types.hpp"

namespace hoplax {
namespace {

using namespace std::chrono_literals;
using namespace key_type;

constexpr ChangedBy restart = ChangedBy::restart;
constexpr std::int64_t max_limit = 1'000'000;

/// On a command line, the list may be "5ms,10ms".
struct RisingTimes : List<Time> {
    void read(const Node& node, std::vector<Duration>& times) const {
        times.clear();
        for (const Node* item : node.items()) {
            for (const std::string& part :
                 item->is_none() ? std::vector<std::string>() : split_list(item->text)) {
                times.push_back(item->as(
                    [&](const auto&) { return parse_duration(part, type.least, type.most); }));
            }
            if (times.size() > 3 || !std::ranges::is_sorted(times)) {
                item->fail("give up to three times, in rising order");
            }
        }
    }
};

/// Each item may hold several, as a spreadsheet's cell or a command line does.
struct Networks : List<Parsed<Prefix (*)(std::string_view), std::string (Prefix::*)() const>> {
    Networks() : List{{parse_network, &Prefix::text}} {}

    void read(const Node& node, std::vector<Prefix>& networks) const {
        networks.clear();
        for (const Node* item : node.items()) {
            for (const std::string_view word :
                 item->is_none() ? Node::Keys() : split_words(item->text)) {
                networks.push_back(item->as([&](const auto&) { return type.parse(word); }));
            }
        }
    }
};

std::string parse_circuit_name(std::string_view text) {
    return parse_name(text, CircuitConfig::max_name);
}

std::string parse_parent_name(std::string_view text) {
    return text.empty() || same_letters(text, "none") ? "" : parse_circuit_name(text);
}

/// No count is above the greatest, so "none" is that.
struct HopLimit : Integer {
    void read(const Node& node, int& limit) const {
        try {
            limit = node.is_none() ? Hops::most : node.as_integer<int>(least, most);
        } catch (const InputError&) {
            node.fail("give a whole number from {} to {}, or \"none\"", least, most);
        }
    }
};

/// A number, or "auto", for which the field holds the `automatic` value.
template <class Field>
struct IntegerOrAuto {
    void read(const Node& node, Field& field) const {
        const bool is_auto = node.says("auto");
        try {
            field = is_auto ? automatic : Field(node.as_integer<std::uint32_t>(least, most));
        } catch (const InputError&) {
            node.fail("give a whole number from {} to {}, or \"auto\"", least, most);
        }
    }
    Node write(const Field& field) const {
        return field == automatic ? Node::of("auto") : Integer::write(*std::optional(field));
    }

    std::int64_t least;
    std::int64_t most;
    Field automatic;
};

/// For a std::optional, which "auto" empties.
struct TimeOrAuto : Time {
    void read(const Node& node, std::optional<Duration>& field) const {
        node.says("auto") ? field.reset() : Time::read(node, field.emplace());
    }
    Node write(const std::optional<Duration>& field) const {
        return field ? Time::write(*field) : Node::of("auto");
    }
};

KeyTable<Policing> policing_keys() {
    return {
        {"trust", &Policing::trust, Boolean()},
        {"police_rate", &Policing::rate, OrNone{Parsed{parse_rate, rate_text}}},
        {"police_burst", &Policing::burst, IfGiven{Integer{100, 1'000'000'000 / 8}}},
        {"min_laxity", &Policing::min_laxity, OrNone{Time{0s, 1h}}},
        {"max_hops", &Policing::max_hops, IfGiven{HopLimit{{1, Hops::most}}}},
    };
}

/// A device's buffers are sized for its MTU, and a VLAN has none of its own.
KeyTable<InterfaceConfig> interface_keys(ChangedBy mtu_is_changed_by) {
    using Own = InterfaceConfig;
    return KeyTable<Own>{
        {"name", &Own::name, Text(), restart},
        {"addresses", &Own::addresses, List{Parsed{parse_own_address, &Prefix::text}}},
        {"mtu", &Own::mtu, IfGiven{Integer{min_mtu, max_mtu}}, mtu_is_changed_by},
        {"edge", &Own::edge, Boolean()},
        {"strip", &Own::strip, Boolean()},
        {"streams", &Own::takes_setups, Boolean()},
        {"stream_share", &Own::stream_share, Parsed{parse_share, share_text}},
        {"streams_only", &Own::streams_only, Boolean()},
    }
        .with(policing_keys(), &Own::policing)
        .with(conversion_key(), &Own::timing);
}

KeyTable<OptionSettings> option_keys() {
    using Own = OptionSettings;
    return {
        Key<Own>("deadline", &Own::deadline, Time{1us, Own::max_deadline})
            .with_flag("TIME", "How long each packet may take"),
        Key<Own>("timing", &Own::timing, Choice{timing_names})
            .with_flag("deadline|budget", "What the option carries; a budget needs no clocks"),
        Key<Own>("hops", &Own::hops, Parsed{parse_hops, hops_text})
            .with_flag("auto|N", "The routers on the path"),
        Key<Own>("path_delay", &Own::path_delay, TimeOrAuto{{0s, Own::max_deadline}})
            .with_flag("auto|TIME", "Take the path's fixed delay off the budget"),
        Key<Own>("discard_expired", &Own::discard_expired, Boolean())
            .with_flag("", "Ask routers to drop packets that have expired"),
        Key<Own>("minimum_laxity", &Own::minimum_laxity, Boolean())
            .with_flag("", "Ask routers to rank by laxity alone"),
    };
}

}  // namespace

const KeyTable<Config>& router_keys() {
    static const auto keys =
        KeyTable<Config>{
            {"cores", &Config::cores, List{Integer{0, 1023}}, restart},
            {"idle", &Config::idle, Choice{idle_names}, restart},
            {"socket", &Config::socket, Text(), restart},
            {"socket_group", &Config::socket_group, Text(), restart},
            {"reserve_group", &Config::reserve_group, Text(), restart},
            {"metrics", &Config::metrics, OrNone{Parsed{parse_listener, &Endpoint::text}}, restart},
            {"metrics_circuits", &Config::metrics_circuits, Integer{0, 10'000}},
            {"max_routes", &Config::max_routes, Integer{16, 4'000'000}, restart},
            {"discard_needs_sync", &Config::discard_needs_sync, Boolean()},
            {"linux_rules", &Config::linux_rules, Choice{linux_rules_names}},
            {"keep_twins", &Config::keep_twins, Boolean()},
            {"ipv6_option", &Config::ipv6_option, Parsed{parse_ipv6_option, ipv6_option_text},
             restart},
            {"ipv6_forwarding", &Config::ipv6_forwarding, IfGiven{Boolean()}},
        }
            .with(clock_keys(), &Config::clock_error);
    return keys;
}

const KeyTable<PortConfig>& port_keys() {
    using Own = PortConfig;
    static const auto keys =
        KeyTable<Own>{
            {"device", &Own::device, Parsed{DeviceName::parse, &DeviceName::text}, restart},
            {"core", &Own::core, IfGiven{Integer{0, 1023}}, restart},
            {"measure_ring", &Own::measure_ring, Boolean(), restart},
            {"share_payloads", &Own::share_payloads, IfGiven{Boolean()}, restart},
            {"circuit_buffers", &Own::circuit_buffers,
             IntegerOrAuto<std::optional<std::uint32_t>>{0, max_limit}, restart},
        }
            .with(interface_keys(restart))
            .with(router_queue_keys(), &Own::queue)
            .with(reservable_key(), &Own::reservable);
    return keys;
}

const KeyTable<VlanConfig>& vlan_keys() {
    static const auto keys =
        KeyTable<VlanConfig>{
            {"parent", &VlanConfig::parent_name, Text(), restart},
            {"vlan", &VlanConfig::id, Integer{1, 4094}, restart},
            {"vlan_priority", &VlanConfig::priority, Integer{0, 7}},
        }
            .with(interface_keys(ChangedBy::reload));
    return keys;
}

const KeyTable<CircuitConfig>& circuit_keys() {
    using Own = CircuitConfig;
    static const auto keys =
        KeyTable<Own>{
            {"name", &Own::name, Parsed{parse_circuit_name, std::identity()}},
            {"port", &Own::port_name, Text()},
            {"parent", &Own::parent_name, Parsed{parse_parent_name, std::identity()}},
            {"to", &Own::to, Networks()},
            {"from", &Own::from, Networks()},
        }
            .with(circuit_queue_keys());
    return keys;
}

const KeyTable<CircuitConfig>& circuit_queue_keys() {
    static const auto keys =
        KeyTable<CircuitConfig>{}
            .with(router_queue_keys().with(min_rate_key()), &CircuitConfig::queue)
            .with(reservable_key(), &CircuitConfig::reservable);
    return keys;
}

const KeyTable<sched::Settings>& min_rate_key() {
    static const KeyTable<sched::Settings> key{
        {"min_rate", &sched::Settings::min_rate, OrNone{Parsed{parse_rate, rate_text}, "0"}}};
    return key;
}

const KeyTable<sched::Settings>& queue_keys() {
    using Own = sched::Settings;
    static const KeyTable<Own> keys{
        {"rate", &Own::rate, OrNone{Parsed{parse_rate, rate_text}, "auto"}},
        {"overhead", &Own::overhead, Integer{0, 1000}},
        {"min_frame", &Own::min_frame, Integer{0, 10'000}},
        {"catch_up", &Own::catch_up, Time{0s, 1s}},
        {"link_delay", &Own::link_delay, Time{0s, 10s}},
        {"policy", &Own::policy, Choice{sched::Policies::names}},
        {"dscp_classes", &Own::dscp_classes, DscpLists()},
        {"discard", &Own::discard, Choice{sched::discard_names}},
        {"hop_time", &Own::hop_time, Time{0s, 1min}},
        {"max_wait", &Own::max_wait, OrNone{Time{0s, 1h}}},
        {"stale_after", &Own::stale_after, OrNone{Time{0s, 1h}}},
        {"age_alpha", &Own::age_alpha, Number{0, 10}},
        {"age_beta", &Own::age_beta, Number{0, 1000}},
        {"limit", &Own::limit, Integer{1, max_limit}},
        {"overflow", &Own::overflow, Choice{sched::overflow_names}},
        {"shed_above", &Own::shed_above, OrNone{Integer{0, max_limit}}},
        {"trim_above", &Own::trim_above, RisingTimes{{Time{0s, 1h}}}},
        {"best_effort_share", &Own::best_effort_share, Number{0, 1}},
        {"best_effort_aqm", &Own::best_effort_aqm, Choice{sched::aqm_names}},
        {"codel_target", &Own::codel_target, TimeOrAuto{{1us, 10s}}},
        {"ecn", &Own::ecn, Boolean()},
        {"flow_isolation", &Own::flow_isolation, Boolean()},
    };
    return keys;
}

const KeyTable<sched::Settings>& router_queue_keys() {
    static const auto keys = queue_keys().replacing(
        {"limit", &sched::Settings::limit, IntegerOrAuto<std::uint32_t>{1, max_limit, auto_limit}});
    return keys;
}

const KeyTable<std::optional<Timing>>& conversion_key() {
    static const KeyTable<std::optional<Timing>> key{
        {"timing", std::identity(), Parsed{parse_conversion, conversion_text}}};
    return key;
}

const KeyTable<std::optional<Portion>>& reservable_key() {
    static const KeyTable<std::optional<Portion>> key{
        {"reservable", std::identity(), OrNone{Parsed{Portion::parse, &Portion::text}}}};
    return key;
}

const KeyTable<ClockError>& clock_keys() {
    static const KeyTable<ClockError> keys{
        {"clock_offset", &ClockError::offset, Parsed{parse_offset, offset_text}},
        {"clock_drift", &ClockError::drift_ppm, Parsed{parse_drift, drift_text}},
    };
    return keys;
}

const KeyTable<MarkSettings>& mark_keys() {
    static const auto keys =
        KeyTable<MarkSettings>{
            {"max_size", &MarkSettings::max_size, Integer{20, max_mtu}},
            {"ipv6", &MarkSettings::marks_ipv6, IfGiven{Boolean()}},
            {"option", &MarkSettings::with_option, Boolean()},
            {"since", &MarkSettings::since, Choice{since_names}},
        }
            .with(option_keys());
    return keys;
}

const KeyTable<OptionSettings>& sender_keys() {
    using Own = OptionSettings;
    static const auto keys = option_keys().with(KeyTable<Own>{
        Key<Own>("discardable", &Own::discardable, Boolean())
            .with_flag("", "Let routers shed these packets under load (shed_above)"),
        Key<Own>("layers", &Own::layers, Integer{1, 1000})
            .with_flag("N", "With --discardable, keep every Nth packet as the base layer"),
        Key<Own>("option", &Own::with_option, Boolean())
            .with_flag("", "Send plain packets, 8 bytes shorter, as a baseline"),
    });
    return keys;
}

const KeyTable<OptionSettings>& trim_key() {
    static const KeyTable<OptionSettings> key{
        Key<OptionSettings>("trim", &OptionSettings::trim, Integer{0, 3})
            .with_flag("0..3", "Let trim_above cut this many quarters off the payload")};
    return key;
}

const KeyTable<HopSettings>& hop_keys() {
    static const KeyTable<HopSettings> keys{
        {"default", &HopSettings::default_count, Integer{0, Hops::most - 1}},
        {"refresh", &HopSettings::refresh, Time{1s, 24h}},
        {"cache", &HopSettings::cache, Integer{1, HopSettings::max_cache}},
        {"probes_per_second", &HopSettings::probes_per_second, Number{1, 10'000}},
    };
    return keys;
}

const KeyTable<StreamSettings>& stream_keys() {
    using streams::Message;
    static const KeyTable<StreamSettings> keys{
        {"refresh", &StreamSettings::refresh,
         Time{Message::shortest_refresh, Message::longest_refresh}},
        {"answer", &StreamSettings::answers, Boolean()},
        {"max_per_source", &StreamSettings::max_per_source, Integer{1, 60'000}},
        {"max_per_port", &StreamSettings::max_per_port, Integer{1, 60'000}},
    };
    return keys;
}

}  // namespace hoplax
