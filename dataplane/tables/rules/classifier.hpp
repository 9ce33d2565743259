#pragma once

#include <span>
#include <vector>

#include "dataplane/tables/rules/automaton.hpp"
#include "dataplane/wire/filter.hpp"
#include "os/address.hpp"

namespace hoplax::rules {

/// Finds the first of a list of filters that a packet matches, at a cost that hardly depends on
/// their number. Each keeps the meaning that libpcap gives it.
///
/// The filters become conditions on bits, and those become one automaton, or a few where one
/// would be too large. A filter that does arithmetic has no exact condition. libpcap interprets
/// it, for the packets that get as far as the arithmetic.
class Classifier {
public:
    using Frames = Batch<std::span<const std::uint8_t>>;

    /// So many bytes must be readable from each frame's start, however short the frame is.
    static constexpr std::size_t read_ahead = 60 + KeyByte::reach;

    /// Fewer than `no_rule`.
    explicit Classifier(std::vector<Filter> filters, Family family = Family::ipv4);

    /// Each frame has the EtherType of the family, and a whole IP header.
    void classify(const Frames& frames, std::array<RuleIndex, burst_size>& first) const;

    /// For a frame of any kind, by libpcap alone.
    RuleIndex interpret_all(std::span<const std::uint8_t> frame) const;

    Family family() const { return family_; }
    const std::vector<Filter>& filters() const { return filters_; }

    /// The filters that are left to libpcap, in order.
    const std::vector<RuleIndex>& interpreted() const { return interpreted_; }

private:
    void interpret(const Frames& frames, const Keys& keys,
                   std::array<RuleIndex, burst_size>& first) const;

    std::vector<Filter> filters_;
    Family family_;
    std::vector<Automaton> exact_;
    std::vector<RuleIndex> interpreted_;
    /// These give the first interpreted filter that may match.
    std::vector<Automaton> rough_;
    /// The first interpreted filter that is in none of them.
    RuleIndex unscreened_from_ = no_rule;
};

}  // namespace hoplax::rules
