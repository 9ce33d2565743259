#include "tools/scenario/traffic_keys.hpp"

#include <filesystem>

#include "control/config/checks.hpp"
#include "text/toml.hpp"

namespace hoplax {

Marking read_marking(const Node& table, std::size_t routers) {
    OptionSettings option;
    sender_keys().read_from(table, option);
    trim_key().read_from(table, option);
    check_option(table, option);
    Marking marking = Marking::of(option);
    marking.hops = option.hops.value_or(Hops(static_cast<int>(routers)));
    return marking;
}

Traffic TrafficReader::read(const Node& table, std::uint32_t headers) {
    Traffic traffic;
    const Node& source = table.at("source");
    if (source.find("trace") != nullptr) {
        read_trace(source, traffic);
    } else if (source.find("model") != nullptr) {
        TrafficModel& model = models_[toml_text(source)];
        if (!model.start) {
            model = TrafficModel::read(source, {"speed"});
        }
        traffic.model = model;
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
