#include <filesystem>

#include "control/config/queue_keys.hpp"
#include "control/streams/message.hpp"
#include "dataplane/port_status.hpp"
#include "dataplane/sched/policy/list.hpp"
#include "tests/support/testing.hpp"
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
    for (const CounterText& counter : tally_texts) {
        expect_named_in("counters.md", std::array{counter.name});
    }
    expect_named_in("counters.md", punt_names);
    expect_named_in("scheduling.md", queue_keys());
    expect_named_in("scheduling.md", sched::Policies::names);
    expect_named_in("scheduling.md", sched::discard_names);
    expect_named_in("scenarios.md", scenario_keys::flow);
    expect_named_in("streams.md", streams::Refusal::cause_names);
    expect_named_in("streams.md", streams::ignored_names);
    expect_named_in("traces.md", TrafficModel::names());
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
