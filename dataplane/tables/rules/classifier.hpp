#pragma once

#include <span>
#include <vector>

#include "dataplane/tables/rules/sieve.hpp"
#include "dataplane/wire/filter.hpp"
#include "os/address.hpp"

namespace hoplax::rules {

/// Finds the first of a list of filters that each packet of a burst matches. Each filter keeps the
/// meaning that libpcap gives it.
///
/// The filters become conditions on bits, those become terms, and a sieve tries the terms on many
/// packets at once. A filter that does arithmetic has no exact condition. libpcap interprets it,
/// for the packets that get as far as the arithmetic.
///
/// A call for two packets costs nearly half as much as one for 64, so make as few calls as
/// possible.
class Classifier {
public:
    using Frames = rules::Frames;

    /// So many bytes must be readable from each frame's start, however short the frame is.
    static constexpr std::size_t read_ahead = 60 + Nibble::reach + KeyLayout::window_size;

    /// Fewer than `no_rule`.
    explicit Classifier(std::vector<Filter> filters, Family family = Family::ipv4,
                        Vectors vectors = widest_vectors());

    /// Writes the first rule that each matches, or `no_rule`, to its place in `first`, and leaves
    /// the other places as they are. Returns those that match one.
    PacketSet classify(const Frames& frames, std::array<RuleIndex, burst_size>& first) const {
        const PacketSet matched = exact_.sift(frames, first, vectors_);
        return interpreted_.empty() ? matched : matched | interpret(frames, first);
    }

    /// For a frame of any kind, by libpcap alone.
    RuleIndex interpret_all(std::span<const std::uint8_t> frame) const;

    Family family() const { return family_; }
    const std::vector<Filter>& filters() const { return filters_; }

    /// The filters that are left to libpcap, in order.
    const std::vector<RuleIndex>& interpreted() const { return interpreted_; }

private:
    Classifier(const CompiledRules& compiled, std::vector<Filter>& filters, Family family,
               Vectors vectors);

    /// Lowers `first` where an earlier filter of those matches, and returns those places.
    PacketSet interpret(const Frames& frames, std::array<RuleIndex, burst_size>& first) const;

    std::vector<Filter> filters_;
    Family family_;
    Vectors vectors_;
    std::vector<RuleIndex> interpreted_;
    Sieve exact_;
    /// This gives the first interpreted filter that may match.
    Sieve rough_;
};

}  // namespace hoplax::rules
