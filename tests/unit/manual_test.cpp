#include <filesystem>

#include "control/config/keys.hpp"
#include "control/streams/message.hpp"
#include "dataplane/port_status.hpp"
#include "dataplane/sched/policy/list.hpp"
#include "tests/support/testing.hpp"
#include "text/toml.hpp"
#include "tools/scenario/keys.hpp"
#include "tools/source/models.hpp"

namespace hoplax::test {
namespace {

void expect_named_in(const std::string& page, const auto& names) {
    const std::string text = read_file(in_source("docs/" + page));
    for (const std::string_view name : names) {
        EXPECT_NE(text.find(fmt::format("`{}`", name)), std::string::npos)
            << page << " lacks " << name;
    }
}

TEST(Manual, NamesEveryCounterKeyPolicyAndModel) {
    for (const CounterText& counter : drop_reasons) {
        expect_named_in("counters.md", std::array{counter.name});
    }
    for (const CounterText& counter : stat_texts) {
        expect_named_in("counters.md", std::array{counter.name});
    }
    expect_named_in("counters.md", punt_names);
    expect_named_in("scheduling.md", queue_keys().names());
    Node::Keys of_circuits_alone = circuit_keys().names();
    for (const std::string_view key : queue_keys().names()) {
        std::erase(of_circuits_alone, key);
    }
    expect_named_in("circuits.md", of_circuits_alone);
    expect_named_in("scheduling.md", sched::Policies::names);
    expect_named_in("scheduling.md", sched::discard_names);
    expect_named_in("scenarios.md", scenario_keys::flow());
    expect_named_in("streams.md", streams::Refusal::cause_names);
    expect_named_in("streams.md", streams::ignored_names);
    expect_named_in("traces.md", TrafficModel::names());
}

/// The second cell of each row of a table whose first cell names the key, and no other.
std::vector<std::string> defaults_stated_for(std::string_view key, const std::string& text) {
    std::vector<std::string> found;
    for (const std::string& line : split_list(text, '\n')) {
        const std::vector<std::string> cells = split_list(line, '|');
        if (cells.size() > 3 && cells[1].find(fmt::format("`{}`", key)) != std::string::npos) {
            found.push_back(cells[1].find(',') == std::string::npos ? cells[2] : "");
            std::erase(found.back(), '`');
        }
    }
    return found;
}

/// Each key has a row on one of the pages. Where that gives a value as the default, it is right.
template <class Settings>
void expect_rows_for(const KeyTable<Settings>& keys, const std::string& pages) {
    std::string text;
    for (const std::string& page : words(pages)) {
        text += read_file(in_source("docs/" + page + ".md"));
    }
    for (const Key<Settings>& key : keys) {
        const auto is_right = [&](const std::string& cell) {
            Settings stated;
            const bool is_a_value =
                !cell.empty() && cell != "none" && cell.find(' ') == std::string::npos &&
                error_of([&] { key.read(parse_setting("it=" + cell), stated); }).empty();
            return !is_a_value || key.value_in(stated) == key.value_in({});
        };
        const std::vector<std::string> stated = defaults_stated_for(key.name, text);
        EXPECT_THAT(stated, Not(IsEmpty())) << key.name << " has no row in " << pages;
        EXPECT_TRUE(stated.empty() || std::ranges::any_of(stated, is_right))
            << key.name << " has another default";
        if (key.changed_by == ChangedBy::restart) {
            expect_named_in("operating.md", std::array{key.name});
        }
    }
}

TEST(Manual, HasARowWithTheDefaultOfEachKey) {
    expect_rows_for(router_keys(), "configuration ipv6");
    expect_rows_for(port_keys(), "configuration scheduling timing edge streams multicast");
    expect_rows_for(vlan_keys(), "vlans configuration timing edge streams");
    expect_rows_for(mark_keys(), "edge");
    expect_rows_for(hop_keys(), "hops");
    expect_rows_for(stream_keys(), "streams");
}

TEST(Manual, TheManPageAndCompletionComeFromTheCommands) {
    EXPECT_THAT(hoplax(words("--manual-page 1")).output,
                AllOf(HasSubstr(".SS hoplax trace synth"), HasSubstr("\\-\\-correct\\-clocks")));
    const auto completion_of = [](const std::string& typed) {
        const std::string script =
            R"(source "$1"; shift; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _hoplax "$1"; echo "${COMPREPLY[@]}")";
        Words command{"bash",         "-c", script, "bash", in_source("share/hoplax.bash"),
                      built("hoplax")};
        std::ranges::copy(words(typed), std::back_inserter(command));
        return run(command).output;
    };
    EXPECT_EQ(completion_of("rep"), "report\n");
    EXPECT_EQ(completion_of("trace conv"), "convert\n");
    EXPECT_EQ(completion_of("send host:1 --dead"), "--deadline\n");
}

}  // namespace
}  // namespace hoplax::test
