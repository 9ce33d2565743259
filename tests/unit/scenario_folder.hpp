#pragma once

#include "tests/support/testing.hpp"
#include "text/toml.hpp"
#include "tools/scenario/edit.hpp"

namespace hoplax::test {

/// For scenarios that name other files. "net.gml" has a ring of four nodes near the equator, where
/// a degree takes 556 µs, and an island of two. Two links have a rate.
class ScenarioFolder : public testing::Test {
protected:
    void SetUp() override {
        scratch.write("net.gml", R"(graph [
            node [ id 0 label "West" lat 0 lon 0 ]      node [ id 1 label "St. Mid" lat 0 lon 1 ]
            node [ id 2 label "Far-East" lat 0 lon 2 ]  node [ id 3 label "North" lat 30 lon 1 ]
            node [ id 4 label "Isle" lat 9 lon 9 ]      node [ id 5 label "Rock" ]
            edge [ source 0 target 3 ]  edge [ source 3 target 2 ]
            edge [ source 0 target 1 LinkSpeedRaw 1e7 ]  edge [ source 1 target 2 LinkSpeedRaw 2e7 ]
            edge [ source 4 target 5 ] ])");
    }

    /// `text` follows the keys that all have.
    Scenario read(const std::string& text, const Words& settings = {}) {
        Node file = parse_toml(
            "flow_defaults = {deadline = '50ms', source = {model = 'constant'}}\n" + text,
            "s.toml");
        for (const std::string& setting : settings) {
            apply_setting(file, parse_setting(setting));
        }
        notes.clear();
        return read_scenario(file, scratch.path(), notes);
    }

    /// "FROM>TO" of each flow.
    static Words ends_of(const Scenario& scenario) {
        Words ends;
        for (const Scenario::Flow& flow : scenario.flows) {
            ends.push_back(scenario.name_of({flow.source(), flow.paths.front().back()}));
        }
        return ends;
    }

    Scratch scratch;
    Notes notes;
};

}  // namespace hoplax::test
