#include "dataplane/forward/classify.hpp"
#include "dataplane/tables/rtp/source_table.hpp"
#include "dataplane/wire/datagram_hash.hpp"
#include "os/prefetch.hpp"

namespace hoplax::step {
namespace {

using rtp::SourceTable;

constexpr int ticks_per_step_bits = 16;
constexpr std::size_t udp_header_size = least_header_size(IPPROTO_UDP);

/// Of its addresses, its ports and its SSRC. One wide product mixes them all.
[[gnu::always_inline]] inline std::uint64_t hash_of_source(IpHeader ip, const std::uint8_t* udp,
                                                           std::uint64_t seed) {
    const std::uint64_t hosts =
        ip.is_ipv6() ? hash_of_hosts(ip, seed) : load<std::uint64_t>(ip.addresses().data()) ^ seed;
    const std::uint64_t source = std::uint64_t{load<std::uint32_t>(udp)} << 32 |
                                 load<std::uint32_t>(udp + udp_header_size + RtpHeader::ssrc_at);
    const __uint128_t product = __uint128_t{hosts} * (source ^ std::rotl(seed, 29));
    return static_cast<std::uint64_t>(product) ^ static_cast<std::uint64_t>(product >> 64);
}

/// The packets of a burst that one rule has matched, on their way through this step.
class Backdating {
public:
    Backdating(Burst& burst, const Burst::Ingress& in, rules::RuleIndex rule, std::uint32_t seed)
        : burst_(burst),
          in_(in),
          table_(*in.policy->rules.rtp_sources[burst.thread]),
          terms_{in.policy->rtp_terms(rule),
                 ShortNtp(static_cast<std::uint32_t>(burst.now.ticks >> ticks_per_step_bits)),
                 burst.now.ticks + router_tick_rate.ticks(in.policy->policing.min_laxity.value_or(
                                       std::chrono::nanoseconds()))},
          counters_(in.policy->counters(burst.thread)[rule]),
          seed_(mixed(~(std::uint64_t{seed} << 8 | index_of(in.interface->index)))) {}

    /// Each loop asks memory for what the next one needs.
    void run(PacketSet packets) {
        const PacketSet plain = packets & burst_.simple & burst_.ipv4;
        const PacketSet found =
            find_all<true>(plain) | find_all<false>(packets - plain - burst_.fragments);
        counters_.not_rtp += (packets - found - burst_.fragments).size();
        fetch_entries(found);
        PacketSet timed = take_usual(found);
        for (const std::size_t i : found - timed) {
            timed.add_if(take(i, delay_of(i)), i);
        }
        timed = timed | take_fragments(packets & burst_.fragments);
        counters_.rtp_timed += timed.size();
    }

private:
    struct Terms {
        RtpTerms of_rule;
        /// By the scheduler's clock, which never steps.
        ShortNtp now;
        /// That a deadline may be without more ado.
        sched::Ticks earliest;
    };

    /// Returns whether it is UDP, with room for an RTP header. One that `is_plain` is IPv4 with no
    /// options, so that all lies at fixed places.
    template <bool is_plain>
    [[gnu::always_inline]] bool find(std::size_t i, std::uint64_t seed, SourceTable& table) {
        const IpHeader ip(is_plain ? Family::ipv4 : burst_.packet(i).family,
                          burst_.data[i] + EthernetHeader::size);
        const std::size_t udp_at =
            EthernetHeader::size +
            (is_plain ? Ipv4Header::min_size : burst_.packet(i).transport_at);
        if ((is_plain ? ip.ipv4().protocol() : burst_.packet(i).protocol) != IPPROTO_UDP ||
            udp_at + udp_header_size + RtpHeader::size > burst_.frame_size[i]) [[unlikely]] {
            return false;
        }
        const std::uint8_t* const udp = burst_.data[i] + udp_at;
        headers_[i] = udp + udp_header_size;
        hashes_[i] = hash_of_source(ip, udp, seed);
        prefetch(table.bucket_address(hashes_[i]));
        return true;
    }

    template <bool is_plain>
    [[gnu::noinline]] PacketSet find_all(PacketSet packets) {
        const std::uint64_t seed = seed_;
        SourceTable& table = table_;
        PacketSet others;
        packets.for_each([&](std::size_t i) __attribute__((always_inline)) {
            if (!find<is_plain>(i, seed, table)) {
                others.add(i);
            }
        });
        return packets - others;
    }

    [[gnu::noinline]] void fetch_entries(PacketSet packets) {
        SourceTable& table = table_;
        packets.for_each([&](std::size_t i) __attribute__((always_inline)) {
            entries_[i] = &table.likely_entry(hashes_[i]);
            prefetch(entries_[i]);
        });
    }

    /// Returns those that it has dealt with. It calls nothing, so its values stay in registers.
    [[gnu::noinline]] PacketSet take_usual(PacketSet packets) {
        const Terms terms = terms_;
        PacketSet others;
        std::uint64_t sum = 0;
        packets.for_each([&](std::size_t i) __attribute__((always_inline)) {
            SourceTable::Entry& entry = *entries_[i];
            if (std::uint32_t delay = 0; entry.is_of(hashes_[i]) &&
                                         entry.shortcut.takes_usual(headers_[i], terms.now, delay))
                [[likely]] {
                sum += delay;
                move_deadline(i, delay, terms);
            } else {
                prefetch(&table_.clock_of(entry), 2);
                others.add(i);
            }
        });
        counters_.rtp_delay += sum;
        return packets - others;
    }

    /// Returns whether there is a delay.
    bool take(std::size_t i, std::optional<ShortNtp::Duration> delay) {
        if (delay) {
            counters_.rtp_delay += static_cast<std::uint64_t>(delay->count());
            move_deadline(i, delay->count(), terms_);
        }
        return delay.has_value();
    }

    [[gnu::noinline]] std::optional<ShortNtp::Duration> delay_of(std::size_t i) {
        if (!RtpHeader::starts({headers_[i], RtpHeader::size})) {
            counters_.not_rtp += 1;
            return std::nullopt;
        }
        SourceTable::Entry* entry = table_.find_or_add(hashes_[i], terms_.now);
        if (entry == nullptr) {
            counters_.rtp_no_room += 1;
            return std::nullopt;
        }
        return entry->shortcut.delay_of(table_.clock_of(*entry), RtpHeader::read(headers_[i]),
                                        terms_.now);
    }

    /// A datagram is of use only when it is whole, so all of its fragments go by the first.
    PacketSet take_fragments(PacketSet fragments) {
        PacketSet timed;
        for (const std::size_t i : fragments) {
            const std::uint64_t hash = hash_of_datagram(burst_.ip(i), seed_);
            SourceTable::Datagram& datagram = table_.datagram(hash);
            if (burst_.packet(i).transport_at != 0) {
                const bool is_found = find<false>(i, seed_, table_);
                counters_.not_rtp += is_found ? 0 : 1;
                datagram = {hash, is_found ? delay_of(i) : std::nullopt};
            }
            timed.add_if(datagram.hash == hash && take(i, datagram.delay), i);
        }
        return timed;
    }

    [[gnu::always_inline]] void move_deadline(std::size_t i, rtp::Steps delay, Terms terms) const {
        Packet& packet = burst_.packet(i);
        if (packet.deadline - (delay << ticks_per_step_bits) < terms.earliest) [[unlikely]] {
            delay = allowed(i, delay);
        }
        packet.deadline -= delay << ticks_per_step_bits;
        packet.time -= terms.of_rule.in_option(delay);
    }

    /// For a delay that would leave less than `min_laxity`, or else than nothing.
    [[gnu::always_inline]] rtp::Steps allowed(std::size_t i, rtp::Steps delay) const {
        if (!in_.policy->policing.min_laxity) {
            burst_.overdue.add(i);
            return delay;
        }
        (*in_.counters)[Stat::policed_laxity] += delay != 0 ? 1 : 0;
        return std::max<sched::Ticks>(burst_.packet(i).deadline - terms_.earliest, 0) >>
               ticks_per_step_bits;
    }

    Burst& burst_;
    const Burst::Ingress& in_;
    SourceTable& table_;
    Terms terms_;
    RuleCounts<Counter>& counters_;
    std::uint64_t seed_;

    Burst::Column<const std::uint8_t*> headers_;
    Burst::Column<std::uint64_t> hashes_;
    Burst::Column<SourceTable::Entry*> entries_;
};

PacketSet places_of_rule(const Burst& burst, rules::RuleIndex rule) {
    const __m128i wanted = _mm_set1_epi16(static_cast<short>(rule));
    const auto eight_from = [&](std::size_t i) {
        return _mm_cmpeq_epi16(load<__m128i>(&burst.rule[i]), wanted);
    };
    std::uint64_t bits = 0;
    for (std::size_t i = 0; i < burst_size; i += 16) {
        const auto sixteen = _mm_movemask_epi8(_mm_packs_epi16(eight_from(i), eight_from(i + 8)));
        bits |= static_cast<std::uint64_t>(sixteen) << i;
    }
    return PacketSet(bits);
}

}  // namespace

[[gnu::noinline]] void backdate(Burst& burst, PacketSet packets, const Burst::Ingress& in,
                                std::uint32_t seed) {
    while (!packets.empty()) {
        const rules::RuleIndex rule = burst.rule[packets.first()];
        const PacketSet own = packets & places_of_rule(burst, rule);
        if (in.policy->rtp_terms(rule).is_on()) {
            Backdating(burst, in, rule, seed).run(own);
        }
        packets = packets - own;
    }
}

}  // namespace hoplax::step
