#include "tools/scenario/traffic_keys.hpp"

#include <filesystem>

#include "control/config/edge_keys.hpp"
#include "control/config/timing_keys.hpp"
#include "text/toml.hpp"

namespace hoplax {

using namespace std::chrono_literals;

Marking read_marking(const Node& table, std::size_t routers) {
    Marking marking;
    marking.deadline = table.at("deadline").as_duration(1us, Marking::max_deadline);
    marking.timing = read_timing(table);
    table.read("option", marking.with_option);
    marking.hops = read_hops(table).value_or(Hops(static_cast<int>(routers)));
    marking.follows_path = !read_hops(table);
    bool discardable = false;
    int trim = 0;
    table.read("discardable", discardable);
    table.read("layers", marking.layers, 1, 1000);
    table.read("trim", trim, 0, 3);
    marking.flags = read_option_flags(table) | (discardable ? Option::discardable : 0) |
                    trim * Option::trim_quarter;
    return marking;
}

Traffic TrafficReader::read(const Node& table, std::uint32_t headers) {
    Traffic traffic;
    const Node& source = table.at("source");
    if (source.find("trace") != nullptr) {
        read_trace(source, traffic);
    } else if (source.find("model") != nullptr) {
        traffic.model = TrafficModel::read(source, {"speed"});
    } else {
        source.fail(R"(write {{ model = "NAME" }} or {{ trace = "FILE" }})");
    }
    source.read("speed", traffic.speed, 1e-3, 1e6);
    if (const Node* size = table.find("ip_size")) {
        traffic.size = size->as_integer<std::uint32_t>(headers, 0xffff) - headers;
    }
    if (const Node* bucket = table.find("token_bucket");
        bucket != nullptr && (bucket->kind != Node::Kind::value || !bucket->is_none())) {
        bucket->allow({"packets_per_second", "depth"});
        traffic.bucket = {bucket->at("packets_per_second").as_number(1e-3, 1e9),
                          bucket->at("depth").as_number(1, 1e9)};
    }
    return traffic;
}

void TrafficReader::read_trace(const Node& source, Traffic& traffic) {
    source.allow({"trace", "offset", "speed"}, TraceFile::keys());
    TraceFile file;
    const Node& path = source.at("trace");
    // What a command line names starts from the working folder.
    file.path = path.where.starts_with("--")
                    ? path.as_text()
                    : (std::filesystem::path(folder_) / path.as_text()).string();
    file.read_keys(source);
    std::shared_ptr<const Trace>& trace = traces_[toml_text(source)];
    if (!trace) {
        Notes own;
        trace =
            path.as([&](const auto&) { return std::make_shared<Trace>(Trace::load(file, own)); });
        std::ranges::transform(own, std::back_inserter(notes_),
                               [&](const auto& note) { return file.path + ": " + note; });
    }
    traffic.trace = trace;
    if (const Node* offset = source.find("offset")) {
        traffic.stagger = offset->as(Offset::parse);
    }
}

}  // namespace hoplax
