#include "tests/support/rsvp.hpp"

#include "tests/support/programs.hpp"

namespace hoplax::test {

using namespace std::chrono_literals;
using streams::Message;

Message sample_message(Message::Type type, bool is_ipv6) {
    using enum Message::Type;
    const IpAddress source = is_ipv6 ? IpAddress(ip6("fd00:1::2")) : ip("10.0.1.2");
    const IpAddress destination = is_ipv6 ? IpAddress(ip6("fd00:2::2")) : ip("10.0.2.2");
    Message message{.type = type,
                    .key = {source, destination, 5000, 9000},
                    .hop = {type == path_error ? IpAddress() : source, 77},
                    .spec = {{80'800}, {40'000}, 3000, 200, 60ms, Timing::budget, 1},
                    .count = {3, 2}};
    if (type == path || type == resv) {
        message.refresh = 10s;
    }
    if (type == path_error || type == resv_error) {
        message.refusal = {destination, streams::Refusal::Cause::full, {12'000}};
    }
    return message;
}

Bytes frame_of(const Message& message, const IpAddress& neighbour, MacAddress to_mac) {
    Bytes header = message.key.family() == Family::ipv6 ? Udp6Packet{to_mac}.frame()
                                                        : UdpPacket{to_mac}.frame();
    header.resize(14);
    Message sent = message;
    sent.hop.address = message.hop.address.is_unspecified() ? message.key.source : sent.hop.address;
    return header + sent.packet_to(neighbour);
}

std::vector<int> rsvp_types_by_tshark(const std::vector<Bytes>& frames) {
    std::vector<Stamped> stamped;
    std::ranges::transform(frames, std::back_inserter(stamped), [](const Bytes& frame) {
        return Stamped{0s, frame};
    });
    const Scratch scratch;
    const std::string tshark = "tshark -n -o ip.check_checksum:TRUE -Y rsvp -r " +
                               scratch.write("rsvp.pcap", pcap_of(stamped));
    const std::string text = run_command(words(tshark + " -V"));
    std::vector<int> types;
    std::size_t right = 0;
    for (const std::string& line : split_list(text, '\n')) {
        if (line.starts_with("Message Type:")) {
            types.push_back(std::stoi(line.substr(line.rfind('(') + 1)));
        }
        right += line.starts_with("Message Checksum:") && line.ends_with("[correct]") ? 1 : 0;
    }
    if (right != types.size() || text.find("Expert Info") != std::string::npos) {
        throw Failure("tshark finds fault:\n{}", text);
    }
    return types;
}

}  // namespace hoplax::test
