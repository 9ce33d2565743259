#include "tools/traffic/reverse_order.hpp"

#include <utility>

#include "control/config/values.hpp"
#include "os/tcp.hpp"
#include "tools/trace/datagram.hpp"

namespace hoplax {
namespace {

using namespace std::chrono_literals;

/// A time and a size.
constexpr std::size_t entry_size = 10;
constexpr std::size_t entries_at_once = 4096;

template <class Number>
Number number_in(const Json& object, const char* key, std::int64_t least, std::int64_t most) {
    const Json value = object.contains(key) ? object[key] : Json();
    if (!value.is_number_integer() || value.get<std::int64_t>() < least ||
        value.get<std::int64_t>() > most) {
        throw InputError("the order's {} is not from {} to {}", key, least, most);
    }
    return Number(value.get<std::int64_t>());
}

/// The next `count` entries, as they come.
Source entries_from(int connection, std::size_t count, std::atomic<std::size_t>& taken) {
    return [=, &taken, block = std::vector<std::uint8_t>(),
            at = std::size_t{0}]() mutable -> std::optional<Emission> {
        if (at == block.size()) {
            block.resize(std::min(count, entries_at_once) * entry_size);
            count -= block.size() / entry_size;
            read_all(connection, block);
            taken += block.size() / entry_size;
            at = 0;
        }
        if (block.empty()) {
            return std::nullopt;
        }
        const std::uint8_t* entry = &block[std::exchange(at, at + entry_size)];
        return Emission{Duration(wire::load_i64(entry)), load_be16(entry + 8)};
    };
}

}  // namespace

void ReverseOrder::add(std::string name, const Source& source, Duration end) {
    if (flows.size() == max_flows) {
        throw InputError("the reverse direction takes at most {} flows", max_flows);
    }
    Flow& flow = flows.emplace_back(Flow{std::move(name), {}});
    for (auto packet = source(); packet && packet->time < end; packet = source()) {
        if (++packets > max_packets || packet->time > max_duration) {
            throw InputError(
                "the reverse direction takes at most {} million packets and {}; give a shorter "
                "--duration",
                max_packets / 1'000'000, duration_text(max_duration));
        }
        if (packet->time < (flow.packets.empty() ? 0s : flow.packets.back().time)) {
            throw InputError("the order's times go back");
        }
        flow.packets.push_back({packet->time, std::min(packet->size, max_payload)});
    }
}

Duration ReverseOrder::duration() const {
    Duration last{};
    for (const Flow& flow : flows) {
        last = flow.packets.empty() ? last : std::max(last, flow.packets.back().time);
    }
    return last;
}

double ReverseOrder::peak_rate(Family family) const {
    // Short payloads are padded, to four headers if they may be trimmed.
    const std::uint32_t least =
        wire::Header::size * ((marking.flags & Option::trim_bits) != 0 ? 4 : 1);
    std::vector<double> bits(static_cast<std::size_t>(duration() / 1s) + 1);
    for (const Flow& flow : flows) {
        for (const Emission& packet : flow.packets) {
            bits[packet.time / 1s] +=
                8.0 * (std::max(packet.size, least) + wire::ip_overhead(family, true));
        }
    }
    return std::ranges::max(bits);
}

void ReverseOrder::write(int connection) const {
    Json list = Json::array();
    for (const Flow& flow : flows) {
        list.push_back({{"name", flow.name}, {"packets", flow.packets.size()}});
    }
    write_message(connection, {{"hoplax_reverse", 1},
                               {"port", port},
                               {"dscp", dscp},
                               {"deadline_ns", marking.deadline.count()},
                               {"option", marking.with_option},
                               {"flags", marking.flags},
                               {"layers", marking.layers},
                               {"hops", marking.hops.count()},
                               {"follows_path", marking.follows_path},
                               {"budget", marking.has_budget()},
                               {"path_delay_ns", marking.paid().count()},
                               {"ipv6_option", marking.ipv6_option},
                               {"warmup_ns", warm_up.count()},
                               {"flows", list}});
    for (const Flow& flow : flows) {
        std::vector<std::uint8_t> entries(flow.packets.size() * entry_size);
        for (std::size_t i = 0; i < flow.packets.size(); ++i) {
            wire::store_i64(&entries[i * entry_size], flow.packets[i].time.count());
            store_be16(&entries[i * entry_size + 8],
                       static_cast<std::uint16_t>(flow.packets[i].size));
        }
        write_all(connection, entries);
    }
}

ReverseOrder ReverseOrder::read(int connection, std::atomic<std::size_t>& taken) {
    const Json head = read_message(connection);
    if (head.value("hoplax_reverse", 0) != 1 || head.at("flows").empty()) {
        throw InputError("that is no order that this release knows");
    }
    ReverseOrder order{
        .port = number_in<std::uint16_t>(head, "port", 1, 0xffff),
        .dscp = number_in<int>(head, "dscp", 0, 63),
        .marking = {.deadline = number_in<Duration>(head, "deadline_ns", 1000,
                                                    OptionSettings::max_deadline.count()),
                    .with_option = head.at("option"),
                    .flags = number_in<std::uint8_t>(head, "flags", 0, 31),
                    .layers = number_in<std::uint32_t>(head, "layers", 1, 1000),
                    .hops = Hops(number_in<int>(head, "hops", Hops::least, Hops::most)),
                    .follows_path = head.at("follows_path"),
                    .timing = head.at("budget") == true ? Timing::budget : Timing::deadline,
                    .ipv6_option = parse_ipv6_option(json_text(head.at("ipv6_option")))},
        .warm_up = number_in<Duration>(head, "warmup_ns", 0, max_duration.count())};
    if (head.contains("path_delay_ns")) {
        order.marking.path_delay =
            number_in<Duration>(head, "path_delay_ns", 0, order.marking.deadline.count() - 1);
    }
    for (const Json& flow : head.at("flows")) {
        order.add(flow.at("name").get<std::string>().substr(0, wire::max_name),
                  entries_from(connection, number_in<std::size_t>(flow, "packets", 0, max_packets),
                               taken),
                  Duration::max());
    }
    return order;
}

void write_message(int connection, const Json& message) {
    const std::string text = json_text(message);
    std::vector<std::uint8_t> bytes(4);
    store_be32(bytes.data(), static_cast<std::uint32_t>(text.size()));
    bytes.insert(bytes.end(), text.begin(), text.end());
    write_all(connection, bytes);
}

Json read_message(int connection) {
    constexpr std::size_t most_bytes = 1 << 20;
    constexpr int deepest = 4;
    std::array<std::uint8_t, 4> size{};
    read_all(connection, size);
    std::vector<std::uint8_t> text(load_be32(size.data()) <= most_bytes ? load_be32(size.data())
                                                                        : 0);
    read_all(connection, text);
    Json message = parse_json(std::string(text.begin(), text.end()), deepest).value_or(Json());
    if (!message.is_object()) {
        throw Failure("the other end does not speak as hoplax does");
    }
    return message;
}

}  // namespace hoplax
