#include "control/config/keys.hpp"

#include <fmt/ranges.h>

#include "control/config/ports.hpp"
#include "control/config/restart.hpp"
#include "dataplane/sched/policy/list.hpp"
#include "tests/support/testing.hpp"
#include "text/key_flags.hpp"
#include "text/toml.hpp"
#include "tools/traffic/out_flow.hpp"

namespace hoplax::test {
namespace {

template <class Settings>
Settings read_back(const KeyTable<Settings>& keys, const Settings& written, Settings start = {}) {
    keys.read(parse_toml(fmt::format("{}", fmt::join(toml_lines(keys.write(written)), "\n")), ""),
              start);
    return start;
}

/// Gives each key a value that is not its default.
template <class Settings>
void expect_each_is_read_and_written(const KeyTable<Settings>& keys, const std::string& settings) {
    Node table;
    for (const std::string& setting : words(settings)) {
        table.set(parse_setting(setting));
    }
    Settings changed;
    keys.read(table, changed);
    for (const Key<Settings>& key : keys) {
        if (const Node* given = table.find(key.name)) {
            EXPECT_EQ(toml_text(key.value_in(changed).value()), toml_text(*given)) << key.name;
            EXPECT_NE(key.value_in(changed), key.value_in({})) << key.name;
        }
    }
    EXPECT_EQ(keys.write(read_back(keys, changed)), keys.write(changed));
}

TEST(Keys, OfEachTypeReadBackWhatIsWritten) {
    expect_each_is_read_and_written(
        router_keys(),
        "cores=[3,1] idle=spin socket=/s reserve_group=audio metrics=192.0.2.1:9464 "
        "ipv6_option=0x2a ipv6_forwarding=false "
        "clock_offset=-5ms clock_drift=-1e-05ppm");
    expect_each_is_read_and_written(
        port_keys(),
        "name=a device=af_xdp:eth0 addresses=['192.0.2.1/24','fd00::1/64'] mtu=1400 trust=false "
        "police_rate=64kbit police_burst=100 timing=budget stream_share=5% reservable=80% "
        "limit=7 circuit_buffers=0 age_beta=0.25 trim_above=['1ms','2ms'] "
        "dscp_classes=[['46','44'],['0']]");

    sched::Settings written{.policy = *sched::policy_named("ml"),
                            .hop_time = 1234567ns,
                            .limit = 7,
                            .rate = Rate{1'344'001}};
    written.trim_above = {1ms, 2ms};
    written.shed_above = 0;
    EXPECT_TRUE(read_back(queue_keys(), written, sched::router_defaults()) == written);
}

TEST(Keys, MakeTheFlagsThatTheyAreReadFrom) {
    const auto keys = sender_keys().with(trim_key());
    const Marking marking = Marking::of({.deadline = 20ms,
                                         .timing = Timing::budget,
                                         .hops = Hops(-1),
                                         .minimum_laxity = true,
                                         .with_option = false,
                                         .trim = 2});
    Words flags = flags_for(keys, marking.settings());
    EXPECT_EQ(flags, words("--deadline=20ms --timing=budget --hops=-1 --minimum-laxity "
                           "--no-option --trim=2"));

    OptionSettings read;
    Command command("send", "");
    add_flags(command, keys, read);
    std::vector<char*> arguments{flags.front().data()};
    for (std::string& flag : flags) {
        arguments.push_back(flag.data());
    }
    ASSERT_EQ(command.run(static_cast<int>(arguments.size()), arguments.data()), 0);
    EXPECT_EQ(keys.write(read), keys.write(marking.settings()));
    EXPECT_EQ(hoplax(words("send 127.0.0.1:9 --layers 0")).errors,
              "hoplax: error: --layers: \"0\" is not a whole number from 1 to 1000\n");
}

TEST(Keys, SayWhatOnlyARestartCanChange) {
    const Node file = parse_toml(
        "[router]\ncores = [0]\n[[port]]\nname = 'p'\ndevice = 'net_null0'\n"
        "[[port]]\nname = 'v'\nparent = 'p'\nvlan = 5",
        "");
    const auto after = [&](const std::string& port, const std::string& settings) {
        Node changed = file;
        set_port_keys(changed, port, words(settings));
        return keys_needing_restart(read_config(file), read_config(changed), {1000});
    };
    EXPECT_THAT(after("p", "policy=fifo limit=10 strip=true measure_ring=yes"), IsEmpty());
    EXPECT_THAT(after("p", "rate=100Gbit limit=auto circuit_buffers=auto"), IsEmpty());
    EXPECT_THAT(after("v", "mtu=1400 vlan_priority=3"), IsEmpty());
    EXPECT_THAT(after("p", "core=0 mtu=1400 limit=1001"),
                ElementsAre("core of port p", "mtu of port p", HasSubstr("limit of port p")));
    EXPECT_THAT(after("p", "circuit_buffers=1"), ElementsAre("circuit_buffers of port p"));
    EXPECT_THAT(after("v", "vlan=6"), ElementsAre(HasSubstr("from v on")));
}

}  // namespace
}  // namespace hoplax::test
