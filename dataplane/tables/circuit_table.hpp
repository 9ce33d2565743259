#pragma once

#include <span>

#include "dataplane/indices.hpp"
#include "dataplane/tables/prefix_trie.hpp"

namespace hoplax {

/// Gives the circuit of a packet that leaves by one interface. The longest prefix of both
/// directions wins, and `to` on a tie.
class CircuitTable {
public:
    static constexpr std::size_t max_shards = 64;

    enum class Direction : std::uint8_t { to, from };

    struct Target {
        CircuitId circuit = 0;
        /// The part of the port's circuits that it belongs to, all of which one worker serves.
        std::uint8_t shard = 0;

        friend bool operator==(Target, Target) = default;
    };

    struct Entry {
        Prefix prefix;
        Direction direction;
        Target target;
    };

    /// A target and the length of its prefix, as the tries hold them.
    struct Match {
        static constexpr int shard_at = std::bit_width(circuit_ids - 1);
        static constexpr int rank_at = shard_at + std::bit_width(max_shards - 1);
        static_assert(rank_at + 8 < 32);

        std::uint32_t bits;

        /// The `rank` is zero for the fallback, and else one more than the length.
        static Match of(Target target, std::uint32_t rank) {
            return {rank << rank_at | std::uint32_t{target.shard} << shard_at | target.circuit};
        }

        static Match better(Match to, Match from) {
            return from.bits > (to.bits | ((1U << rank_at) - 1)) ? from : to;
        }

        Target target() const {
            return {bits % (1U << shard_at),
                    static_cast<std::uint8_t>((bits >> shard_at) % max_shards)};
        }
    };

    template <Family family>
    struct Tries {
        PrefixTrie<family> to;
        PrefixTrie<family> from;
    };

    /// The `fallback` takes what no prefix matches. Throws if a circuit or a shard is out of range.
    CircuitTable(std::span<const Entry> entries, Target fallback);

    /// Both are of one family.
    Target find(const IpAddress& source, const IpAddress& destination) const;

    Target fallback() const { return fallback_; }
    const Tries<Family::ipv4>& ipv4() const { return ipv4_; }
    const Tries<Family::ipv6>& ipv6() const { return ipv6_; }

private:
    CircuitTable(std::span<const PrefixValue> to, std::span<const PrefixValue> from,
                 Target fallback);

    Target fallback_;
    Tries<Family::ipv4> ipv4_;
    Tries<Family::ipv6> ipv6_;
};

}  // namespace hoplax
