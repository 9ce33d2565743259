#include "tests/support/testing.hpp"

namespace hoplax::test {
namespace {

TEST(CommandLine, AWrongCallExitsWithTwoAndSuggests) {
    for (const auto& [call, hint] :
         std::map<std::string, std::string>{{"reprot", "did you mean \"report\""},
                                            {"show ports --jsno", "did you mean \"--json\""},
                                            {"recv", "--port"},
                                            {"send 127.0.0.1:9 --deadline 5", "with a unit"},
                                            {"show prots", "not one of ports"}}) {
        const Ran ran = hoplax(words(call));
        EXPECT_EQ(ran.status, 2) << call;
        EXPECT_THAT(ran.errors, HasSubstr(hint));
    }
}

TEST(CommandLine, TheToolsDoNotLinkDpdk) {
    EXPECT_THAT(run({"ldd", built("hoplax")}).output,
                AllOf(HasSubstr("libpcap"), Not(HasSubstr("librte"))));
}

}  // namespace
}  // namespace hoplax::test
