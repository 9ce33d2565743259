#include "tests/fuzz/setup.hpp"

#include "control/streams/transit.hpp"
#include "dataplane/wire/rsvp.hpp"
#include "tests/fuzz/require.hpp"

namespace hoplax::fuzz {
namespace {

using namespace std::chrono_literals;
using streams::Message;

/// A stream leaves by the second port, and a tree by the third too.
struct ThreePorts final : streams::Environment {
    std::vector<streams::StreamNextHop> next_hops(const StreamKey& key, InterfaceIndex /*in*/,
                                                  int /*ttl*/) override {
        if (key.destination.is_multicast()) {
            return {{interface_of(1), key.destination}, {interface_of(2), key.destination}};
        }
        return {{interface_of(1), key.destination, key.source_port % 2 == 0}};
    }
    bool leads_to(InterfaceIndex /*interface*/, const IpAddress& /*address*/) override {
        return true;
    }
    IpAddress own_address(InterfaceIndex /*interface*/, const IpAddress& neighbour) override {
        return IpAddress::parse(neighbour.is_ipv6() ? "fd00::1" : "10.0.0.1").value();
    }
    void send(const Message& message, InterfaceIndex /*by*/,
              const IpAddress& /*neighbour*/) override {
        require(Message::decode(message.encode()).has_value());
        last_handle = message.follows_data() ? message.hop.handle : last_handle;
    }
    void set_terms(const StreamKey& /*key*/, const std::optional<StreamTerms>& terms) override {
        require(!terms || terms->rate >= streams::Spec::lowest_rate);
    }

    std::uint32_t last_handle = 0;
};

}  // namespace

void setup_messages(std::string_view input) {
    constexpr Rate reservable{1'000'000};
    ThreePorts ports;
    streams::Transit transit(ports);
    transit.configure({{}, {3, {{}, reservable}}, {{0}, {1}, {2}}});
    Duration now{};
    while (input.size() >= rsvp::header_size) {
        std::vector<std::uint8_t> bytes(input.begin(), input.end());
        bytes.resize(
            std::clamp<std::size_t>(load_be16(&bytes[6]), rsvp::header_size, bytes.size()));
        input.remove_prefix(bytes.size());
        // No fuzzer would guess the checksum, or the handle. The reserved byte lets time pass.
        store_be16(&bytes[2], 0);
        transit.review(now += bytes[5] * 100ms);
        if (auto message = Message::decode(bytes); message && message->follows_data()) {
            transit.take_passing(*message, interface_of(0), message->ttl, now);
        } else if (message) {
            message->hop.handle =
                message->hop.handle == 0 ? ports.last_handle : message->hop.handle;
            transit.take_addressed(*message, now);
        }
        require(transit.bookings().links()[1].admission.left() <= reservable);
    }
    transit.review(now + 1h);
    require(transit.streams().empty() &&
            transit.bookings().links()[1].admission.left() == reservable);
}

}  // namespace hoplax::fuzz
