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

TEST(CommandLine, AKeyOfEndlessPartsIsRefusedHoweverItsLineLooks) {
    const Scratch scratch;
    const auto key_of = [](std::string_view part) {
        std::string key = "a";
        while (key.size() < 60'000) {
            key.append(".").append(part);
        }
        return key;
    };
    for (const std::string& line : {key_of("a") + " = \"text\"", key_of("','") + " = 1",
                                    "b = '''\n#''' \n" + key_of("a") + " = 1 # \""}) {
        const Ran ran = hoplax({"sim", scratch.write("deep.toml", line)});
        EXPECT_EQ(ran.status, 2);
        EXPECT_THAT(ran.errors, HasSubstr("more than 64 parts"));
    }
    const std::string dots(100, '.');
    const Ran ran = hoplax(
        {"sim", scratch.write("dots.toml", fmt::format(" # {0}\nseed = '{0}' # {0}", dots))});
    EXPECT_THAT(ran.errors, HasSubstr("seed: "));
}

}  // namespace
}  // namespace hoplax::test
