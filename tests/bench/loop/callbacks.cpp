#include "tests/bench/loop/callbacks.hpp"

#include <rte_ethdev.h>

#include "dataplane/wire/ethernet.hpp"
#include "dataplane/wire/ipv4.hpp"
#include "dataplane/wire/rtp.hpp"
#include "ipopt/option.hpp"
#include "tests/bench/packet_time.hpp"
#include "tools/source/random.hpp"

namespace hoplax::bench {
namespace {

using Received = std::span<rte_mbuf*>;

struct {
    std::uint64_t received = 0;
    std::uint64_t sent = 0;
    std::uint64_t backlog = 0;
    bool overload = false;
    std::vector<void (*)(Received)> changes;
    const Clock* clock = nullptr;
    std::vector<std::uint16_t> ports;
    std::chrono::seconds start{};
    /// The packets that took no time.
    std::uint64_t untimed = 0;
    std::uint32_t calls = 0;
    std::uint32_t calls_left = 0;
    /// Of this pass through the file.
    std::array<std::uint8_t, RtpHeader::size> rtp{};
} state;

std::uint8_t* header_of(rte_mbuf* mbuf) {
    return rte_pktmbuf_mtod_offset(mbuf, std::uint8_t*, EthernetHeader::size);
}

std::uint16_t receive(std::uint16_t /*port*/, std::uint16_t /*queue*/, rte_mbuf** mbufs,
                      std::uint16_t count, std::uint16_t /*most*/, void* /*user*/) {
    for (const auto change : state.changes) {
        change({mbufs, count});
    }
    state.received += count;
    return count;
}

std::uint16_t transmit(std::uint16_t /*port*/, std::uint16_t /*queue*/, rte_mbuf** /*mbufs*/,
                       std::uint16_t count, void* /*user*/) {
    const std::uint64_t allowed = state.overload
                                      ? state.received / 2
                                      : state.received - std::min(state.received, state.backlog);
    count = static_cast<std::uint16_t>(std::min<std::uint64_t>(count, allowed - state.sent));
    state.sent += count;
    return count;
}

/// The file's packets have the identification 0, so that field can make up for a change, which
/// takes less than to mend the checksum.
void make_up_for(std::uint8_t* header, std::uint16_t fall) {
    store(header + 4, fall);
}

void add_time_to_some(Received mbufs) {
    const std::uint32_t now = state.clock->now().short_ntp().bits();
    const std::uint16_t fall = ~__builtin_bswap16(fold_sum(now));
    const std::uint16_t fall_if_wrapped = ~__builtin_bswap16(fold_sum(now + 0xfffeULL));
    for (rte_mbuf* mbuf : mbufs) {
        if (std::uint8_t* header = header_of(mbuf); header[0] == 0x47) {
            // A budget is written back as it was, so that it costs the same here.
            const std::uint32_t moves = header[20] == Option::deadline_type ? ~0U : 0;
            const std::uint32_t time = load_be32(header + 24) + (now & moves);
            store_be32(header + 24, time);
            make_up_for(header, (time < now ? fall_if_wrapped : fall) & moves);
        }
    }
}

/// The file's deadlines are below a second, so the sums wrap only in the last before the clock
/// does.
void add_time_to_all(Received mbufs) {
    const std::uint32_t now = state.clock->now().short_ntp().bits();
    if (now >= 0xffff'0000) {
        add_time_to_some(mbufs);
        return;
    }
    const std::uint16_t fall = ~__builtin_bswap16(fold_sum(now));
#pragma GCC unroll 8
    for (rte_mbuf* mbuf : mbufs) {
        std::uint8_t* header = header_of(mbuf);
        store_be32(header + 24, load_be32(header + 24) + now);
        make_up_for(header, fall);
    }
}

void change_sources(Received mbufs) {
    auto number = static_cast<std::uint32_t>(state.received);
    for (rte_mbuf* mbuf : mbufs) {
        const Ipv4Header ip(header_of(mbuf));
        const std::uint32_t source =
            __builtin_bswap32(0x0a80'0000 | (number++ % (1 << 20) * 0x9e37'79b9 & 0x3f'ffff));
        ip.mend_checksum(fold_sum(std::uint64_t{load<std::uint32_t>(ip.data() + 12)} + ~source));
        store(ip.data() + 12, source);
    }
}

void change_ports(Received mbufs) {
    auto next = static_cast<std::uint16_t>(state.received);
    for (rte_mbuf* mbuf : mbufs) {
        const Ipv4Header ip(header_of(mbuf));
        const int hops = ip.options().empty() ? next : ip.options()[Option::hops_offset] - 1;
        store_be16(ip.data() + ip.size(), state.ports[next++] + (hops & 7));
    }
}

void write_rtp(Received mbufs) {
    constexpr std::size_t payload_at = Ipv4Header::min_size + 8;
    while (!mbufs.empty()) {
        if (state.calls_left == 0) {
            RtpHeader next = RtpHeader::read(state.rtp.data());
            ++next.sequence;
            next.timestamp = static_cast<std::uint32_t>(
                router_tick_rate.time(state.clock->now().ticks) / std::chrono::microseconds(125));
            next.write(state.rtp.data());
            state.calls_left = state.calls;
        }
        const Received some = mbufs.first(std::min<std::size_t>(mbufs.size(), state.calls_left));
        const auto start = load<std::uint64_t>(state.rtp.data());
        for (rte_mbuf* mbuf : some) {
            store(header_of(mbuf) + payload_at, start);
        }
        state.calls_left -= some.size();
        mbufs = mbufs.subspan(some.size());
    }
}

int simulated_time(clockid_t clock, timespec* time) {
    const std::uint64_t passed =
        (state.received - std::min(state.received, state.untimed)) * simulated_packet_time.count();
    time->tv_sec = static_cast<time_t>(passed / 1'000'000'000) +
                   (clock == CLOCK_REALTIME ? state.start.count() : 0);
    time->tv_nsec = static_cast<long>(passed % 1'000'000'000);
    return 0;
}

}  // namespace

void hold_back(std::uint64_t backlog, bool overload) {
    state.backlog = backlog;
    state.overload = overload;
    rte_eth_add_tx_callback(1, 0, transmit, nullptr);
}

void renew_deadlines(const Clock& clock, bool all) {
    state.clock = &clock;
    state.changes.push_back(all ? add_time_to_all : add_time_to_some);
}

void vary_sources() {
    state.changes.push_back(change_sources);
}

void vary_ports(std::uint16_t count) {
    Random random(1);
    state.ports.resize(1 << 16);
    std::ranges::generate(state.ports, [&] { return 8 * random.below(count / 8); });
    state.changes.push_back(change_ports);
}

void speak_rtp(const Clock& clock, std::uint32_t frames) {
    state.clock = &clock;
    state.calls = frames;
    state.changes.push_back(write_rtp);
}

Clock::Source simulated_clock(std::chrono::seconds since_1970) {
    state.start = since_1970;
    return simulated_time;
}

void hold_clock() {
    state.untimed = UINT64_MAX;
}

void release_clock() {
    state.untimed = state.received;
}

void watch_input() {
    rte_eth_add_rx_callback(0, 0, receive, nullptr);
}

std::uint64_t packets_received() {
    return state.received;
}

}  // namespace hoplax::bench
