#include "tests/system/browser.hpp"
#include "tests/system/testbed.hpp"

namespace hoplax::test {
namespace {

using Pages = SystemTest;

TEST_F(Pages, InChromiumNoTableIsClippedAndNoLabelsOfTheMapTouch) {
    const Scratch scratch;
    const std::string page = scratch.file("page.html");
    hoplax_json(
        words("sim backbone --duration 300ms --warmup 0s --policy fifo,priority,hl "
              "--sweep load=0.7,1.1 --repeat 2 --percentiles 50,90,99,99.9,99.99 --html " +
              page));
    Browser browser(page);
    for (const int width : {720, 1024, 1440}) {  // the first is that of a sheet of paper
        browser.set_width(width);
        const Json seen = browser.run(R"(
            const boxes = [...document.querySelectorAll('.wide'), document.documentElement];
            return {width: outerWidth, boxes: boxes.length,
                    clipped: boxes.filter(box => box.scrollWidth > box.clientWidth).length})");
        EXPECT_EQ(seen["width"], width);
        EXPECT_GT(seen["boxes"], 4);
        EXPECT_EQ(seen["clipped"], 0) << width;
    }
    const Json labels = browser.run(R"(
        const boxes = [...document.querySelectorAll('.label')].map(label => label.getBBox());
        const touch = (a, b) => a !== b && a.x < b.x + b.width && b.x < a.x + a.width &&
                                Math.abs(a.y - b.y) < 12;
        const saved = decodeURIComponent(document.querySelector('.map a').href.split(',')[1]);
        return {count: boxes.length, touching: boxes.filter(a => boxes.some(b => touch(a, b))).length,
                errors: new DOMParser().parseFromString(saved, 'image/svg+xml')
                            .querySelectorAll('parsererror').length})");
    EXPECT_GT(labels["count"], 15);
    EXPECT_EQ(labels["touching"], 0);
    EXPECT_EQ(labels["errors"], 0);
}

TEST_F(Pages, TheLabGivesEachLinkWhatItsRouterCountedAfterTheWarmUp) {
    const Scratch scratch;
    const Json runs = hoplax_json({"lab", "--compare", scratch.write("narrow.toml", R"(
        duration = "4s"
        warmup = "2s"
        link = [{ from = "a", to = "b", rate = "10Mbit" }, { from = "b", to = "c", rate = "10Mbit" },
                { from = "b", to = "d", rate = "100kbit", parent = "b>c" }]
        link_defaults = { overhead = 0, limit = 20 }
        [[flow]]
        from = "a"
        to = "d"
        deadline = "5s"
        ip_size = 125
        source = { model = "constant", interval = "5ms" })")})["runs"];
    const auto bottleneck_in = [](const Json& run) {
        const auto link = std::ranges::find(run["links"], Json(true),
                                            [](const Json& one) { return one["bottleneck"]; });
        return link != run["links"].end() ? *link : Json();
    };
    const Json measured = bottleneck_in(runs[0]);
    const Json simulated = bottleneck_in(runs[1]);
    EXPECT_EQ(measured["to"], "d");
    for (const char* key : {"load", "sent", "dropped", "mean_wait_ms"}) {
        EXPECT_NEAR(number(measured[key]) / number(simulated[key]), 1, 0.35) << key;
    }
    EXPECT_TRUE(measured["made_late"].is_null());
    EXPECT_EQ(runs[1]["prediction"], true);
}

}  // namespace
}  // namespace hoplax::test
