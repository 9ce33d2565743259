#include <fmt/ranges.h>

#include <filesystem>

#include "tests/support/testing.hpp"
#include "tools/topology/geography.hpp"
#include "tools/topology/graph_file.hpp"
#include "tools/topology/topology.hpp"

namespace hoplax::test {
namespace {

class TopologyFile : public testing::Test {
protected:
    Topology read(const std::string& text) {
        notes.clear();
        return Topology::of(load_graph(scratch.write("net", text)), notes);
    }

    /// Two nodes and an edge, in GML.
    Topology pair(std::string_view first, std::string_view second, std::string_view edge = "") {
        return read(
            fmt::format("graph [ node [ id 0 {} ] node [ id 1 {} ] edge [ source 0 target 1 {} ] ]",
                        first, second, edge));
    }

    Scratch scratch;
    Notes notes;
};

TEST_F(TopologyFile, GraphmlNamesItsAttributesByKeysWhichMayHaveDefaults) {
    const Topology net = read(R"(<?xml version="1.0"?>
        <graphml xmlns="http://graphml.graphdrawing.org/xmlns">
          <key id="d0" for="node" attr.name="label"/><key id="d1" for="node" attr.name="Latitude"/>
          <key id="d2" for="node" attr.name="Longitude"/>
          <key id="d3" for="edge" attr.name="LinkSpeedRaw"><default>1e6</default></key>
          <graph edgedefault="undirected">
            <edge source="a" target="b"><data key="d3">2500000000.0</data></edge>
            <node id="a"><data key="d0">K&#248;ge &amp; Ry</data>
              <data key="d1"> 55.5 </data><data key="d2">12.25</data></node>
            <node id="b"><data key="d0"><![CDATA[<b>]]></data></node>
            <node id="Oslo"><data key="d0"/></node>
            <edge source="b" target="Oslo"/>
          </graph></graphml>)");
    EXPECT_THAT(net.nodes, ElementsAre("Køge & Ry", "<b>", "Oslo"));
    EXPECT_THAT(net.places,
                ElementsAre(testing::Pair("Køge & Ry", testing::FieldsAre(55.5, 12.25))));
    EXPECT_EQ(net.links.at(0).rate, Rate{2'500'000'000});
    EXPECT_EQ(net.links.at(1).rate, Rate{1'000'000});
    EXPECT_THAT(net.links[1].where, testing::EndsWith("net:12"));
}

TEST_F(TopologyFile, YedKeepsLabelsWithShapesAndNodesInGroups) {
    const Topology net = read(R"(<graphml xmlns:y="http://www.yworks.com/xml/graphml">
        <key id="d6" for="node" yfiles.type="nodegraphics"/><graph edgedefault="directed">
        <node id="n0"><data key="d6"><y:ShapeNode><y:Geometry x="30" y="40"/>
          <y:NodeLabel>Core
            one<y:LabelModel/></y:NodeLabel></y:ShapeNode></data></node>
        <node id="n1"><graph><node id="n1::n0"><data key="d6"><y:ShapeNode>
          <y:NodeLabel>Edge</y:NodeLabel></y:ShapeNode></data></node></graph></node>
        <edge source="n0" target="n1::n0"/><edge source="n1::n0" target="n0"/></graph></graphml>)");
    EXPECT_THAT(net.nodes, ElementsAre("Core one", "n1", "Edge"));
    EXPECT_THAT(net.places, IsEmpty());
    EXPECT_EQ(net.links.size(), 2) << "the two directions are not parallel links";
}

TEST_F(TopologyFile, EntitiesThatXmlDefinesAreNeitherExpandedNorFetched) {
    const Topology net = read(fmt::format(
        R"(<!DOCTYPE graphml [<!ENTITY a "many"><!ENTITY b SYSTEM "file://{}">]><graphml><graph>
           <node id="&a;"/><node id="1"><data key="label">&b;</data></node>
           <edge source="&a;" target="1"/></graph></graphml>)",
        scratch.write("other", "content")));
    EXPECT_THAT(net.nodes, ElementsAre("&a;", "&b;"));
}

TEST_F(TopologyFile, GmlHasCommentsEntitiesAndSeveralEncodings) {
    EXPECT_THAT(pair("# [ \"\n label \"Z&uuml;rich &#x26; K&#246;ln\" graphics[x 1 Line[y 2]]",
                     R"(label "C&NL; &#0; &yuml;")")
                    .nodes,
                ElementsAre("Zürich & Köln", "C&NL; &#0; ÿ"));
    EXPECT_EQ(pair("label \"Malm\xf6\"", "").nodes.at(0), "Malmö");

    const std::string plain =
        "Creator \"x\"\r\ngraph [ node [ id 0 ] node [ id \"b\" ]\r\n"
        "edge [ source 0 target \"b\" ] ]";
    std::string utf16 = "\xff\xfe";
    for (const char c : plain) {
        utf16 += {c, '\0'};
    }
    for (const std::string& text : {plain, "\xef\xbb\xbf" + plain, utf16}) {
        EXPECT_THAT(read(text).nodes, ElementsAre("0", "b"));
    }
}

TEST_F(TopologyFile, EachNodeGetsANameOfItsOwn) {
    const std::string long_name = std::string(63, 'x') + "ø";
    const Topology net = read(fmt::format(
        R"(graph [ node [ id 0 label "Rome" ] node [ id 1 label "Rome" ] node [ id 2 label "Rome#1" ]
           node [ id 3 label "None" hyperedge 1 ] node [ id 4 label " " ]
           node [ id 5 label "{0}" ] node [ id 6 label "{0}" ] edge [ source 0 target 1 ] ])",
        long_name));
    EXPECT_THAT(net.nodes, ElementsAre("Rome#0", testing::StartsWith("Rome#"), "Rome#1", "3", "4",
                                       std::string(62, 'x') + "#5", std::string(62, 'x') + "#6"));
    EXPECT_EQ(std::set(net.nodes.begin(), net.nodes.end()).size(), 7);
    EXPECT_THAT(net.junctions, ElementsAre("3"));
    EXPECT_THAT(notes, ElementsAre(HasSubstr("share a label")));
    EXPECT_EQ(pair("label \"" + long_name + '"', "").nodes.at(0), std::string(63, 'x'));
}

TEST_F(TopologyFile, ParallelLinksBecomeOneAndLoopsGo) {
    const Topology net = read(R"(graph [ node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 ]
        edge [ source 1 target 0 LinkSpeedRaw 1e9 delay "3ms" ] edge [ source 1 target 1 ]
        edge [ source 0 target 1 bandwidth "2 Gbps" latency "4ms" ] ])");
    ASSERT_EQ(net.links.size(), 1);
    EXPECT_EQ(net.links[0].rate, Rate{3'000'000'000});
    EXPECT_EQ(net.links[0].delay, 3ms);
    EXPECT_THAT(notes, ElementsAre(HasSubstr("itself are left out: 1"), HasSubstr("rates: 0-1")));
}

TEST_F(TopologyFile, NumbersWithNoUnitAreNoted) {
    const Topology net = pair("", "", "capacity 40 delay 2.5");
    EXPECT_EQ(net.links.at(0).rate, std::nullopt);
    EXPECT_EQ(net.links[0].delay, 2500us);
    EXPECT_THAT(notes, ElementsAre(HasSubstr("only if it has a unit"), HasSubstr("milliseconds")));
}

TEST_F(TopologyFile, CoordinatesCountOnlyIfTheyCanBeDegrees) {
    EXPECT_EQ(pair("lat 10 lon 350", "").places.at("0").longitude, -10);
    EXPECT_EQ(pair("x 6.04 y 50.76", "x 10 y 48").places.at("0").latitude, 50.76);
    EXPECT_THAT(notes, ElementsAre(HasSubstr("x and y are taken for longitude and latitude")));
    EXPECT_THAT(pair("x 6 y 50", "x 10 y 480").places, IsEmpty());
    EXPECT_THAT(pair("x 0.5 y -1", "x 1 y 0").places, IsEmpty());
    EXPECT_THAT(pair("lat 10", "lat NAN lon NAN").places, IsEmpty());
    EXPECT_THAT(pair("lat 248 lon 283", "lat 201 lon 451").places, IsEmpty());
    EXPECT_THAT(notes, ElementsAre(HasSubstr("those of 2 nodes are not degrees")));
}

TEST_F(TopologyFile, AFaultIsRefusedWithItsCause) {
    const auto repeated = [](std::string_view part, std::size_t times) {
        return fmt::format("{}", fmt::join(std::vector(times, part), ""));
    };
    const std::vector<std::pair<std::string, std::string>> causes{
        {"", "is empty"},
        {"from,to\na,b\n", "neither GraphML nor GML"},
        {"{\"nodes\": []}", "neither GraphML nor GML"},
        {"<network/>", "starts with <network>"},
        {"<graphml>\n<graph>\n<node id='", "net:3: the XML is broken or cut off"},
        {"<graphml><graph/><graph/></graphml>", "second graph"},
        {"<graphml/>", "has no node"},
        {"<graphml><graph><hyperedge/></graph></graphml>", "write a hyperedge as a node"},
        {"<graphml>" + repeated("<graph><node>", 50'000) + repeated("</node></graph>", 50'000) +
             "</graphml>",
         "nest too deeply"},
        {"graph [ node [ id 0 ] ]", "has no edge"},
        {"graph [\nnode [ id 0", "net:2: node: its [ is not closed"},
        {"graph [ node [ label \"a ] ]", "quote is not closed"},
        {"graph [ node [ id ] ]", "id: it has no value"},
        {"graph [ node [ label \"a\" ] ]", "\"id\" is missing"},
        {"graph [ node [ id 0 ]\nnode [ id 0 ] ]", "net:2: id: two nodes have the id"},
        {"graph [ node [ id 0 ] edge [ source 0\ntarget 7 ] ]",
         "net:2: target: no node has the id"},
        {"graph [ node [ id 0 lat 95 lon 0 ] ]", "not on the globe"},
        {"graph [ node [ id 0 lat \"north\" lon 0 ] ]", "lat: \"north\" is not a number"},
        {repeated("graph [", 50'000), "nest at most"},
        {repeated("a 1 ", max_graph_values + 1), "at most 500000"},
        {std::string(max_graph_file_size + 1, ' '), "larger than 16 MB"},
    };
    for (const auto& [text, cause] : causes) {
        EXPECT_THAT(error_of([&, &text = text] { read(text); }), HasSubstr(cause));
    }
}

TEST(Geography, LightTakes50msForAQuarterOfTheGlobe) {
    EXPECT_EQ(fibre_delay({0, 10}, {90, 0}), 50'038us);
    EXPECT_EQ(fibre_delay({0, 135}, {0, -135}), 50'038us);
    EXPECT_EQ(fibre_delay({40, 7}, {40, 7}), 0s);
    // London is 5570 km from New York.
    EXPECT_NEAR(in_milliseconds(fibre_delay({51.507, -0.128}, {40.713, -74.006})), 27.85, 0.01);
}

TEST(Geography, NodesWithNoPlaceAreSpreadBetweenThoseThatHaveOne) {
    std::map<std::string, Place> places{{"a", {0, 179}}, {"d", {0, -178}}};
    const std::vector<Neighbours> links{{"a", "b"}, {"b", "c"}, {"c", "d"}, {"d", "e"}, {"x", "y"}};
    EXPECT_THAT(place_among_neighbours(places, links), ElementsAre("b", "c", "e"));
    EXPECT_NEAR(std::abs(places.at("b").longitude), 180, 0.01);
    EXPECT_NEAR(places.at("c").longitude, -179, 0.01);
    EXPECT_EQ(fibre_delay(places.at("d"), places.at("e")), 0s);
}

TEST(TopologyZoo, ItsNetworksHaveTheirPublishedSizes) {
    const std::string folder = in_source("../shared/topologies/");
    if (!std::filesystem::exists(folder)) {
        GTEST_SKIP() << "the Topology Zoo's networks are not beside the project";
    }
    // Nodes, those with coordinates, and links that are not parallel.
    for (const auto& [file, sizes] : std::map<std::string, std::array<std::size_t, 3>>{
             {"Abilene.gml", {11, 11, 14}},
             {"Abilene.graphml", {11, 11, 14}},
             {"Geant2012.graphml", {40, 37, 61}},
             {"HurricaneElectric.graphml", {24, 24, 37}},
             {"Internode.graphml", {66, 20, 77}}}) {
        Notes notes;
        const Topology net = Topology::of(load_graph(folder + file), notes);
        EXPECT_THAT(sizes, ElementsAre(net.nodes.size(), net.places.size(), net.links.size()))
            << file;
    }
}

}  // namespace
}  // namespace hoplax::test
