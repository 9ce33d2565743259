#include <filesystem>

#include "tests/support/testing.hpp"

namespace hoplax::test {
namespace {

Ran fitted(const std::string& trace, const std::string& flags = "") {
    return hoplax(words(fmt::format(
        "sim tandem --fit --policy fifo,hl --duration 27s --warmup 1s --json --trace {} {}", trace,
        flags)));
}

double missed_by_fifo(const Ran& ran) {
    return number(Json::parse(ran.output)["runs"][0]["total"]["missed"]);
}

TEST(Fitting, GivesEachPublicCallAndVideoARunInWhichFifoMissesSomeOrSaysWhyNot) {
    const std::string folder = in_source("../shared/captures/");
    if (!std::filesystem::exists(folder)) {
        GTEST_SKIP() << "the public captures are not beside the project";
    }
    int fits = 0;
    for (const auto& entry : std::filesystem::directory_iterator(folder)) {
        const std::string name = entry.path().filename();
        if (name.starts_with("voice") || name.starts_with("video")) {
            const Ran ran = fitted(entry.path());
            ASSERT_EQ(ran.status, 0) << name << ran.errors;
            EXPECT_THAT(missed_by_fifo(ran), AllOf(testing::Ge(0.003), testing::Le(0.05))) << name;
            ++fits;
        }
    }
    EXPECT_GE(fits, 5);
}

TEST(Fitting, SaysWhatItChoseAndPutsThatOnThePageWithTheAnswer) {
    const Scratch scratch;
    const std::string trace = scratch.file("voice.csv");
    ASSERT_EQ(hoplax({"trace", "synth", "voice", "--duration", "10min", "-o", trace}).status, 0);
    const Ran ran = fitted(trace, "--seed 7 --html " + scratch.file("page.html"));
    EXPECT_THAT(ran.errors, HasSubstr("--fit chose a load of"));
    EXPECT_NEAR(missed_by_fifo(ran), 0.01, 0.005);
    EXPECT_THAT(
        read_file(scratch.file("page.html")),
        AllOf(HasSubstr("of the packets were lost or late"), HasSubstr("--fit chose"),
              HasSubstr("tandem.toml, with seed 7"), HasSubstr("with: hoplax sim tandem --fit"),
              HasSubstr(">deadline<"), Not(HasSubstr(scratch.path()))));
}

TEST(Fitting, SaysWhyItCannot) {
    const Scratch scratch;
    const std::string lone = scratch.write(
        "lone.toml",
        "link = [{from = 'a', to = 'b', rate = '1Mbit'}]\n"
        "flow = [{from = 'a', to = 'b', deadline = '1s', source = {model = 'constant'}}]");
    EXPECT_THAT(hoplax({"sim", lone, "--fit"}).errors, HasSubstr("the delays are so alike"));
    EXPECT_THAT(hoplax({"sim", lone, "--fit", "--duration", "1s"}).errors,
                HasSubstr("raise --duration"));
}

}  // namespace
}  // namespace hoplax::test
