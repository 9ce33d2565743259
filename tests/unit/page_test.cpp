#include <cmath>
#include <regex>

#include "dataplane/sched/policy/list.hpp"
#include "tests/support/testing.hpp"
#include "text/prose.hpp"
#include "text/table.hpp"
#include "tools/page/map_layout.hpp"
#include "tools/page/plot.hpp"
#include "tools/page/style.hpp"
#include "tools/source/random.hpp"

namespace hoplax::test {
namespace {

/// The first group of each match.
Words matches_in(const std::string& text, const std::string& pattern) {
    const std::regex regex(pattern);
    return {std::sregex_token_iterator(text.begin(), text.end(), regex, 1), {}};
}

TEST(Styles, EachPolicyHasItsOwnWhateverItsCompany) {
    const std::set<std::string> policies(sched::Policies::names.begin(),
                                         sched::Policies::names.end());
    std::set<std::string> looks;
    for (const auto& [policy, style] : styles_of(policies)) {
        EXPECT_EQ(styles_of({"a", "z", policy, policy + " budget"}).at(policy), style) << policy;
        looks.insert({style.colour, style.dash, style.marker});
    }
    EXPECT_EQ(looks.size(), 3 * policies.size());
}

TEST(Styles, VariantsKeepTheirPolicysMarkerAndDifferFromEachOther) {
    std::set<std::string> names{"hl",   "sim hl",    "hl budget",    "sim hl budget",
                                "dscp", "best-dscp", "fifo dscp=EF", "hl policy=dscp",
                                "fifo", "before",    "after",        "hl path_delay=auto"};
    for (int load = 1; load <= 7; ++load) {
        names.insert(fmt::format("hl load=0.{}", load));
    }
    const auto styles = styles_of(names);
    std::set<std::pair<std::string, std::string>> lines;
    for (const auto& [name, style] : styles) {
        EXPECT_TRUE(lines.emplace(style.colour, style.dash).second) << name;
    }
    for (const auto& [variant, policy] : {std::pair("sim hl budget", "hl"),
                                          {"hl path_delay=auto", "hl"},
                                          {"best-dscp", "dscp"},
                                          {"hl policy=dscp", "dscp"},
                                          {"fifo dscp=EF", "fifo"}}) {
        EXPECT_EQ(styles.at(variant).marker, styles.at(policy).marker) << variant;
    }
}

// A plot's frame is from 58 to 406 across, and from 242 up to 12.

TEST(Plots, DrawAsymmetricBarsInBothDirections) {
    const Plot plot{.series = {{"hl", {{5, 2}}, {{Plot::Interval{0, 10}, Plot::Interval{1, 5}}}}}};
    EXPECT_THAT(matches_in(plot.svg(), R"re(class="bars" d="([^"]*)")re"),
                ElementsAre(AllOf(HasSubstr("M58.0 150.0H406.0"), HasSubstr("M232.0 196.0V12.0"))));
}

TEST(Plots, OnALogarithmicAxisABarToZeroHasNoCapAndATargetLiesAtItsDecade) {
    const Plot plot{
        .log_y = true,
        .series = {{"hl", {{0, 0.01}, {1, 0.1}}, {{{}, Plot::Interval{-0.5, 0.1}}, {}}}},
        .y_rule = Plot::Rule{0.001, "target <0.1%"}};
    const std::string svg = plot.svg();  // from 1e-4 to 1e-1
    EXPECT_THAT(matches_in(svg, R"re(class="bars" d="([^"]*)")re"),
                ElementsAre("M58.0 242.0V12.0M55.0 12.0h6"));
    EXPECT_THAT(svg, AllOf(HasSubstr(R"(class="rule" d="M58 165.3H406")"),
                           HasSubstr(">target &lt;0.1%<"), Not(HasSubstr("nan"))));
}

constexpr Point test_room{640, 440};

NetworkMap network_of(const std::vector<std::optional<Point>>& places,
                      const std::vector<std::pair<std::size_t, std::size_t>>& links) {
    NetworkMap map;
    for (const std::optional<Point>& place : places) {
        map.sites.push_back({fmt::format("site {}", map.sites.size()), place});
    }
    for (const auto& [from, to] : links) {
        map.arcs.insert(map.arcs.end(), {{from, to, 0.8}, {to, from, std::nullopt}});
    }
    return map;
}

TEST(Maps, ATandemIsARowFromItsFirstNode) {
    const MapLayout layout(network_of({5, std::nullopt}, {{0, 1}, {3, 4}, {2, 3}, {1, 2}}),
                           test_room);
    for (std::size_t site = 0; site < 5; ++site) {
        EXPECT_NEAR(layout.points[site].x, 160.0 * static_cast<double>(site), 0.5);
    }
    EXPECT_LT(layout.height, 0.5);
}

TEST(Maps, ANetworkAcrossThePacificIsInOnePiece) {
    // The widest gap is the Pacific, and the links say that the cut belongs elsewhere.
    const Point tokyo{140, 36};
    const Point seattle{-122, 48};
    const Point new_york{-74, 41};
    const Point london{0, 52};
    const Point dubai{55, 25};
    const auto points = MapLayout(network_of({tokyo, seattle, new_york, london, dubai},
                                             {{0, 1}, {1, 2}, {2, 3}, {3, 4}}),
                                  test_room)
                            .points;
    EXPECT_TRUE(std::ranges::is_sorted(points, {}, &Point::x));
    EXPECT_LT(points[3].y, points[4].y) << "north is up";
}

TEST(Maps, SitesStayApartAndInsideWhereverTheyLie) {
    Random random(3);
    for (const std::size_t count : {2U, 9U, 66U, 754U}) {
        for (const std::uint64_t spots : {0U, 1U, 3U, 1000U}) {
            std::vector<std::optional<Point>> places;
            std::vector<std::pair<std::size_t, std::size_t>> links;
            for (std::size_t site = 0; site < count; ++site) {
                const bool has_place = spots != 0 && site % 7 != 6;
                Random spot(has_place ? random.below(spots) : 0);
                const Point place{360 * spot.uniform() - 180, 180 * spot.uniform() - 90};
                places.push_back(has_place ? std::optional(place) : std::nullopt);
                if (site % 50 != 0) {  // so a large one is in parts
                    links.emplace_back(site - 1 - random.below(site % 50), site);
                }
            }
            const MapLayout layout(network_of(places, links), test_room);
            double nearest = HUGE_VAL;
            for (auto one = layout.points.begin(); one != layout.points.end(); ++one) {
                ASSERT_TRUE(one->x > -0.1 && one->x < 640.1 && one->y >= 0 && one->y < 440.1);
                for (auto other = layout.points.begin(); other != one; ++other) {
                    nearest = std::min(nearest, std::hypot(one->x - other->x, one->y - other->y));
                }
            }
            EXPECT_GT(nearest, layout.spacing * 0.4) << count << " sites at " << spots << " spots";
        }
    }
}

TEST(Maps, NamesStayTextAndTheBottleneckIsMarked) {
    NetworkMap map = network_of({3, std::nullopt}, {{0, 1}, {1, 2}});
    map.sites[0].name = "</svg><script>";
    map.sites[2].name = std::string(23, 'x') + "\u00e9\u00e9\xff";
    EXPECT_THAT(map.svg(), Not(HasSubstr("bottleneck")));
    map.bottleneck = 2;
    const std::string svg = map.svg();
    EXPECT_THAT(matches_in(svg, R"(class="label"><text[^>]*>([^<]*))"),
                testing::UnorderedElementsAre("bottleneck", "&lt;/svg&gt;&lt;script&gt;", "site 1",
                                              std::string(23, 'x') + "\u00e9\u2026", "80%", "80%"));
    EXPECT_THAT(svg,
                AllOf(Not(HasSubstr("<script")), Not(HasSubstr("\xff")), HasSubstr("no rate")));
}

TEST(Tables, AWideOneIsSplitOnAPageAndLosesNoCell) {
    Table table{{"<flow", "<run"}, {{"voice", "hl"}}};
    Words figures;
    for (int column = 0; column < 40; ++column) {
        table.headings.emplace_back(column % 4 == 0 ? "delay\nmean" : "p99");
        table.rows[0].push_back(figures.emplace_back(std::to_string(100'000 + column)));
    }
    const std::string html = table.html();
    const std::size_t parts = matches_in(html, "(<table)").size();
    EXPECT_GT(parts, 2);
    EXPECT_EQ(matches_in(html, "<td>([0-9]+)<"), figures);
    EXPECT_EQ(matches_in(html, ">run</th><th>(delay)").size(), parts);
}

TEST(Prose, IsFilledButAPictureKeepsItsLayout) {
    const std::string word(39, 'w');
    EXPECT_EQ(wrapped(fmt::format("\n{0}\n{0} {0}\r\n\n\n  a --- b\n     \x1b\n", word)),
              fmt::format("{0} {0}\n{0}\n\n  a --- b\n     \\x1b\n", word));
}

}  // namespace
}  // namespace hoplax::test
