#include "control/config/edit.hpp"
#include "tests/support/testing.hpp"
#include "text/toml.hpp"

namespace hoplax::test {
namespace {

struct EditingCircuits : testing::Test {
    Edit::Outcome set(const std::string& name, const std::string& settings, bool removes = false) {
        Edited edited =
            apply_edit({name, settings.empty() ? Words() : words(settings), removes}, file, config);
        file = std::move(edited.file);
        config = std::move(edited.config);
        return edited.outcome;
    }

    std::string refusal(const std::string& name, const std::string& settings,
                        bool removes = false) {
        return error_of([&] { set(name, settings, removes); });
    }

    /// Such as "up/north/oslo 8Mbit".
    Words tree() const {
        Words lines;
        for (const CircuitConfig& circuit : config.circuits) {
            const std::string above =
                circuit.parent ? config.circuits[*circuit.parent].name + '/' : "";
            lines.push_back(fmt::format("{}/{}{} {}", circuit.port_name, above, circuit.name,
                                        rate_text(circuit.queue.rate.value())));
        }
        return lines;
    }

    Node file = parse_toml(R"(
        port = [{name = "up", device = "net_null0"}, {name = "core", device = "net_null1"},
                {name = "phones", parent = "up", vlan = 5}]
        circuit = [{name = "north", port = "up", rate = "20Mbit"},
                   {name = "oslo", parent = "north", to = "10.1.0.0/16", rate = "8Mbit"}])",
                           "r.toml");
    Config config = read_config(file);
};

TEST_F(EditingCircuits, AnyKeyChangesAndEditsAddUp) {
    EXPECT_EQ(set("oslo", "rate=2Mbit to=10.2.0.0/16,fd00::/48"), Edit::Outcome::circuit_changed);
    set("oslo", "from=10.3.0.0/16 limit=5");
    EXPECT_EQ(config.circuits[1].to.size(), 2);
    EXPECT_EQ(config.circuits[1].from.size(), 1);
    set("north", "name=nord");
    EXPECT_THAT(tree(), ElementsAre("up/nord 20Mbit", "up/nord/oslo 2Mbit"));
    set("oslo", "parent=");
    EXPECT_THAT(tree(), ElementsAre("up/nord 20Mbit", "up/oslo 2Mbit"));
}

TEST_F(EditingCircuits, APortsKeysReachThoseThatGaveNone) {
    set("oslo", "overhead=10 limit=auto");
    EXPECT_EQ(set("up", "overhead=4 limit=70"), Edit::Outcome::port_changed);
    const auto keys_of = [&](std::size_t place) {
        return std::pair(config.circuits[place].queue.overhead, config.circuits[place].queue.limit);
    };
    EXPECT_EQ(keys_of(0), std::pair(4U, 70U));
    EXPECT_EQ(keys_of(1), std::pair(10U, auto_limit));
}

TEST_F(EditingCircuits, ARateMakesAndChangesTheCircuitOfAVlan) {
    set("phones", "rate=1Mbit");
    set("desk", "port=phones to=10.5.0.1/32 rate=100kbit");
    set("phones", "rate=3Mbit");
    EXPECT_THAT(tree(),
                AllOf(Contains("phones/phones 3Mbit"), Contains("phones/phones/desk 100kbit")));
    EXPECT_THAT(refusal("phones", "", true), HasSubstr("rate=none"));
    set("phones", "rate=none");
    EXPECT_THAT(tree(), AllOf(testing::SizeIs(3), Contains("phones/desk 100kbit")));
}

TEST_F(EditingCircuits, OnlyAPortAndARateMakeANewOne) {
    EXPECT_THAT(refusal("olso", "rate=1Mbit"), HasSubstr("did you mean \"oslo\""));
    EXPECT_THAT(refusal("olso", "port=up policy=fifo"), HasSubstr("a new one needs rate="));
    EXPECT_THAT(refusal("rome", "port=upp rate=1Mbit"), HasSubstr("did you mean \"up\""));
    EXPECT_THAT(refusal("rome", "port=up rate=1Mbit to=10.1.0.0/16"), HasSubstr("\"oslo\" has it"));
    EXPECT_THAT(refusal("ro\033me", "port=up rate=1Mbit"), HasSubstr("no control characters"));
    EXPECT_THAT(refusal("north", "parent=oslo"), HasSubstr("loop"));
    EXPECT_EQ(set("rome", "port=up parent=north rate=1Mbit"), Edit::Outcome::circuit_added);
    EXPECT_THAT(tree(), Contains("up/north/rome 1Mbit"));
}

TEST_F(EditingCircuits, ThePortPicksAmongNamesakes) {
    EXPECT_EQ(set("north", "port=core rate=5Mbit"), Edit::Outcome::circuit_added);
    EXPECT_THAT(refusal("north", "rate=1Mbit"), HasSubstr("add port=up or port=core"));
    EXPECT_THAT(refusal("north", "", true), HasSubstr("add port=up or port=core"));
    set("north", "port=core rate=6Mbit");
    EXPECT_THAT(tree(), ElementsAre("up/north 20Mbit", "up/north/oslo 8Mbit", "core/north 6Mbit"));
    set("north", "port=core", true);
    EXPECT_THAT(tree(), ElementsAre("up/north 20Mbit", "up/north/oslo 8Mbit"));
}

TEST_F(EditingCircuits, AParentIsRemovedOnlyAfterItsChildren) {
    EXPECT_THAT(refusal("north", "", true), HasSubstr("\"oslo\" lies within \"north\""));
    EXPECT_THAT(refusal("oslo", "rate=1Mbit", true), HasSubstr("no key but port="));
    EXPECT_THAT(refusal("oslo", "port=core", true), HasSubstr("port core has no circuit"));
    EXPECT_EQ(set("oslo", "", true), Edit::Outcome::circuit_removed);
    set("north", "", true);
    EXPECT_THAT(tree(), IsEmpty());
}

}  // namespace
}  // namespace hoplax::test
