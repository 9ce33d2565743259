#include "tools/traffic/sender.hpp"

#include "dataplane/wire/rtp.hpp"
#include "ipopt/socket.hpp"
#include "os/cores.hpp"
#include "os/interrupt.hpp"
#include "text/table.hpp"
#include "tools/trace/datagram.hpp"

namespace hoplax {
namespace {

using namespace std::chrono_literals;
using std::chrono::steady_clock;

/// Packets that go in one system call share a timestamp, so they are few.
constexpr std::size_t packets_per_call = 16;

/// Puts packets on a flow's socket.
class Outbox {
public:
    explicit Outbox(SendTotals& totals) : totals_(totals) {}

    void send(OutFlow& flow, const Batch<Pacer::Due>& due, Duration warm_up) {
        const WallTime now = wall_now();
        for (std::size_t i = 0; i < due.size(); ++i) {
            const Duration held = flow.time_held(due[i].packet.time);
            const Emission packet{due[i].packet.time - held, due[i].packet.size};
            prepare(i, flow, packet, packet.time >= warm_up, now - held);
        }
        for (std::size_t done = 0, tries = 0; done < due.size();) {
            const int taken = sendmmsg(flow.socket.get(), &messages_[done], due.size() - done, 0);
            if (taken > 0) {
                done += static_cast<std::size_t>(taken);
                tries = 0;
            } else if (++tries == 3) {  // the first errors may be an earlier packet's, told by ICMP
                ++totals_.refused;
                totals_.refusal = error_text();
                ++done;
                tries = 0;
            }
        }
    }

private:
    void prepare(std::size_t slot, OutFlow& flow, Emission packet, bool measured, WallTime now) {
        const Marking& marking = flow.marking;
        const Family family = flow.to.family();
        const std::uint32_t number =
            measured ? flow.sent++ : static_cast<std::uint32_t>(totals_.packets);
        const std::size_t before = flow.is_rtp ? RtpHeader::size : 0;
        if (flow.is_rtp) {
            wire::rtp_header(flow.rtp_sequence++, packet.time, flow.id)
                .write(headers_[slot].data());
        }
        const std::size_t head = before + wire::Header::size;
        wire::Header{measured ? wire::Kind::data : wire::Kind::warm_up, flow.id, number,
                     marking.time_allowed(), now}
            .encode(&headers_[slot][before]);

        const std::size_t room =
            std::min(max_payload, wire::largest_payload(family, marking.with_option));
        const std::size_t payload =
            std::clamp<std::size_t>(packet.size, before + marking.least_payload(), room);
        parts_[slot] = {{{headers_[slot].data(), head}, {filling_.data(), payload - head}}};
        msghdr& message = messages_[slot].msg_hdr;
        message = {nullptr, 0, parts_[slot].data(), parts_[slot].size(), nullptr, 0, 0};
        if (marking.with_option) {
            options_[slot].attach(
                message, marking.option_for(number, now + flow.clock_error.after(packet.time)),
                marking.type_in(family));
        }
        ++totals_.packets;
        totals_.bytes += payload;
        totals_.fragmented +=
            wire::ip_overhead(family, marking.with_option) + payload > flow.mtu ? 1 : 0;
        totals_.padded += payload > packet.size ? 1 : 0;
    }

    SendTotals& totals_;
    std::vector<std::uint8_t> filling_ = std::vector<std::uint8_t>(max_payload);
    std::array<std::array<std::uint8_t, RtpHeader::size + wire::Header::size>, packets_per_call>
        headers_{};
    std::array<std::array<iovec, 2>, packets_per_call> parts_{};
    std::array<OptionMessage, packets_per_call> options_;
    std::array<mmsghdr, packets_per_call> messages_{};
};

Pacer pacer_for(std::deque<OutFlow>& flows, const SendPlan& plan) {
    std::vector<Source*> sources;
    sources.reserve(flows.size());
    for (OutFlow& flow : flows) {
        sources.push_back(&flow.source);
    }
    return {sources, plan.duration.value_or(Duration::max())};
}

}  // namespace

bool SendTotals::fell_behind() const {
    return elapsed - scheduled > std::max<Duration>(scheduled / 50, 20ms) ||
           Duration(lateness.percentile(0.9)) > 5ms;
}

SenderLateness SendTotals::lateness_summary() const {
    const auto at = [this](double fraction) {
        return std::min(Duration(lateness.percentile(fraction)), max_lateness);
    };
    return {at(0.5), at(0.99), max_lateness};
}

double SendTotals::rate_over(Duration time) const {
    return packets < 2 || time.count() <= 0 ? 0
                                            : static_cast<double>(packets - 1) / in_seconds(time);
}

Notes SendTotals::faults() const {
    Notes notes;
    if (fragmented != 0) {
        notes.push_back(
            fmt::format("{} datagrams were above the MTU, and left in fragments, which routers "
                        "schedule one by one",
                        fragmented));
    }
    if (fell_behind()) {
        notes.push_back(
            fmt::format("could not keep up with the schedule: it reached {} of {} packets a "
                        "second, and was up to {} ms late",
                        figure(rate_over(elapsed)), figure(rate_over(scheduled)),
                        figure(in_milliseconds(max_lateness))));
    }
    if (ran_out_of_numbers) {
        notes.emplace_back("it ended early, since a flow had used up its sequence numbers");
    }
    if (refused != 0) {
        notes.push_back(fmt::format("this host refused {} packets, which will count as lost: {}",
                                    refused, refusal));
    }
    return notes;
}

std::uint32_t count_due(const Source& source, const SendPlan& plan, std::uint64_t most) {
    std::uint32_t due = 0;
    for (; most != 0; --most) {
        const std::optional<Emission> packet = source();
        if (!packet || packet->time >= plan.duration.value_or(Duration::max())) {
            return due;
        }
        due += packet->time >= plan.warm_up ? 1 : 0;
    }
    return 0;
}

SendTotals send_flows(std::deque<OutFlow>& flows, std::deque<Peer>& peers, const SendPlan& plan,
                      const std::stop_token& stop) {
    wake_punctually();
    SendTotals totals;
    Outbox outbox(totals);
    Pacer pacer = pacer_for(flows, plan);
    Batch<Pacer::Due> due;
    const auto origin = steady_clock::now() + (plan.start ? *plan.start - wall_now() : 1ms);
    Duration attended = steady_clock::now() - origin;
    while (pacer.next() && !stop.stop_requested() && !interrupt::requested()) {
        const Duration now = steady_clock::now() - origin;
        const Duration wait = *pacer.next() - now;
        // The receivers' messages are read in a lull, or else when they have waited long.
        if (now - attended > (wait > 200us ? 50ms : 250ms)) {
            std::ranges::for_each(peers, &Peer::attend);
            if (plan.chore) {
                plan.chore();
            }
            attended = now;
        } else if (wait > plan.spin) {
            interrupt::wait({}, std::min<Duration>(wait - plan.spin, 50ms));
        } else if (wait <= 0s) {
            pacer.take(now, packets_per_call, due);
            OutFlow& flow = flows[due[0].flow];
            if (flow.sent > std::numeric_limits<std::uint32_t>::max() - packets_per_call) {
                totals.ran_out_of_numbers = true;
                break;
            }
            if (flow.pace == 0) {
                continue;
            }
            outbox.send(flow, due, plan.warm_up);
            for (const Pacer::Due& one : due) {
                totals.lateness.add((now - one.packet.time).count());
                totals.scheduled = one.packet.time;
            }
            totals.max_lateness = std::max(totals.max_lateness, -wait);
            totals.elapsed = now;
        }
    }
    return totals;
}

}  // namespace hoplax
