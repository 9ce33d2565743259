#include "tests/fuzz/voice.hpp"

#include "dataplane/tables/rtp/shortcut.hpp"
#include "tests/fuzz/require.hpp"
#include "tools/report/summary.hpp"
#include "tools/talk/conference.hpp"
#include "tools/talk/mixer.hpp"

namespace hoplax::fuzz {
namespace {

/// What a router on the way makes of the same datagrams.
struct RouterOnTheWay {
    void see(talk::ByteView datagram, ShortNtp now) {
        std::uint32_t usual = 0;
        if (RtpHeader::starts(datagram) && !shortcut.takes_usual(datagram.data(), now, usual)) {
            const auto delay = shortcut.delay_of(clock, RtpHeader::read(datagram.data()), now);
            require(!delay || (delay->count() >= 0 && *delay < std::chrono::seconds(1)));
        }
        require(usual <= rtp::LeastTransit::most_delay);
    }

    rtp::Shortcut shortcut;
    rtp::Clock clock;
};

}  // namespace

void conference(std::string_view input) {
    using namespace std::chrono_literals;
    using namespace talk;
    const WallTime start(1'800'000'000s);
    Recorder recorder;
    Ledger ledger(recorder);
    const Listening listening;
    Conference heard(listening, ledger);
    heard.add_own(0);
    Mixer mixer({8000}, 0s);
    RouterOnTheWay router;
    Duration now{};
    const Bytes bytes(input.begin(), input.end());
    for (FieldReader fields(bytes); !fields.rest().empty() && now < 12s;) {
        const auto size = fields.read<std::uint8_t>();
        now += fields.read<std::uint8_t>() * 10ms;
        const ByteView datagram = fields.take(size);
        router.see(datagram, ShortNtp::at(start + now));
        const Delivery delivery{{}, start + now, now, size};
        is_rtcp(datagram) ? void(heard.take_rtcp(datagram, delivery))
                          : heard.take_rtp(datagram, delivery);
        std::vector<const Block*> blocks;
        for (const Conference::Voice& voice : heard.play_until(now)) {
            blocks.push_back(voice.block);
        }
        mixer.mix(blocks, now);
    }
    require(RtcpReport::parse(heard.make_report(now).bytes()).has_value());
    heard.finish();
    const FlowSummary total = summarise("", recorder, false).total;
    require(total.received <= total.sent && total.playout_loss <= 1);
}

}  // namespace hoplax::fuzz
