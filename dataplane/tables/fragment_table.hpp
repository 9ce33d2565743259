#pragma once

#include <array>
#include <atomic>
#include <optional>

#include "dataplane/packet.hpp"
#include "dataplane/tables/rules/classifier.hpp"
#include "dataplane/wire/datagram_hash.hpp"

namespace hoplax {

/// What the first fragments of recent datagrams showed, for their other fragments, which have no
/// ports. All workers share it. A newer datagram takes an older one's place.
class FragmentTable {
public:
    /// Notes a first fragment's ports and its `rule`. Any other is given those ports, and that rule
    /// is returned for it, if they are known. One that has overtaken its first goes by the last
    /// first fragment between the same hosts.
    std::optional<rules::RuleIndex> follow(Packet& packet, IpHeader ip, rules::RuleIndex rule,
                                           std::uint32_t seed) {
        const std::uint64_t start = std::uint64_t{seed} << 8 | index_of(packet.in);
        const std::array hashes{hash_of_datagram(ip, start), mixed(hash_of_hosts(ip, ~start))};
        for (const std::uint64_t hash : hashes) {
            std::atomic<Entry>& slot = slots_[hash % slots_.size()];
            if (packet.transport_at != 0) {
                slot.store((hash & name_bits) | Entry{rule} << 32 | packet.ports,
                           std::memory_order_relaxed);
            } else if (const Entry entry = slot.load(std::memory_order_relaxed);
                       entry != 0 && ((entry ^ hash) & name_bits) == 0) {
                packet.ports = static_cast<std::uint32_t>(entry);
                return static_cast<rules::RuleIndex>((entry & ~name_bits) >> 32);
            }
        }
        return std::nullopt;
    }

private:
    /// The top of a hash, a rule, and the ports.
    using Entry = std::uint64_t;
    static constexpr Entry name_bits = ~Entry{0} << 42;
    static_assert(rules::no_rule < 1 << 10);

    std::array<std::atomic<Entry>, 1 << 16> slots_{};
};

}  // namespace hoplax
