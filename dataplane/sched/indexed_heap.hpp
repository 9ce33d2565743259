#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <utility>
#include <vector>

namespace hoplax::sched {

/// A binary heap that knows the place of each member, so that any can be moved or taken out.
/// Members are small numbers, so that those places lie close together. Each call is given the
/// order, as `before(key, key)`, since that may depend on the time.
template <class Key>
class IndexedHeap {
public:
    using Member = std::uint32_t;

    struct Entry {
        Key key;
        Member member;
    };

    /// For members below that number. Nothing else allocates.
    void reserve(std::size_t members) {
        if (members > entries_.size()) {
            entries_.resize(members + members / 2);
            places_.resize(entries_.size(), absent);
        }
    }

    bool empty() const { return size_ == 0; }
    std::size_t size() const { return size_; }
    const Entry& top() const { return entries_.front(); }
    /// The two that may be on top next. Where there is none, the top stands in.
    std::array<Member, 2> runners_up() const {
        return {entries_[size_ > 1 ? 1 : 0].member, entries_[size_ > 2 ? 2 : 0].member};
    }
    bool has(Member member) const { return !empty() && places_[member] != absent; }

    /// Adds it, or gives it a new key.
    template <class Before>
    void set(Member member, const Key& key, Before before) {
        if (has(member)) {
            settle(places_[member], {key, member}, before);
        } else {
            lift(size_++, {key, member}, before);
        }
    }

    /// If it is here.
    template <class Before>
    void remove(Member member, Before before) {
        if (has(member)) {
            const std::uint32_t place = std::exchange(places_[member], absent);
            if (place != --size_) {
                settle(place, entries_[size_], before);
            }
        }
    }

    /// Gives each member the key `key_of(member, its former one)`.
    template <class KeyOf, class Before>
    void rebuild(KeyOf key_of, Before before) {
        for (std::uint32_t place = 0; place < size_; ++place) {
            const auto [key, member] = entries_[place];
            lift(place, {key_of(member, key), member}, before);
        }
    }

    std::vector<Member> take_all() {
        std::vector<Member> members;
        for (; size_ != 0; --size_) {
            places_[members.emplace_back(entries_[size_ - 1].member)] = absent;
        }
        return members;
    }

private:
    static constexpr std::uint32_t absent = ~0U;

    /// Most entries belong near the bottom. So the hole goes all the way down, which takes no
    /// branch that depends on the keys, and the entry rises from there.
    template <class Before>
    void settle(std::uint32_t place, Entry entry, Before before) {
        const std::uint32_t last = size_ - 1;
        for (std::uint32_t child = 2 * place + 1; child <= last; child = 2 * place + 1) {
            child += before(entries_[std::min(child + 1, last)].key, entries_[child].key) ? 1 : 0;
            put(std::exchange(place, child), entries_[child]);
        }
        lift(place, entry, before);
    }

    /// Puts the entry into the hole at `place`, or as far above that as it belongs.
    template <class Before>
    void lift(std::uint32_t place, Entry entry, Before before) {
        for (; place != 0 && before(entry.key, entries_[(place - 1) / 2].key);
             place = (place - 1) / 2) {
            put(place, entries_[(place - 1) / 2]);
        }
        put(place, entry);
    }

    void put(std::uint32_t place, const Entry& entry) {
        entries_[place] = entry;
        places_[entry.member] = place;
    }

    std::vector<Entry> entries_;
    std::vector<std::uint32_t> places_;
    std::uint32_t size_ = 0;
};

}  // namespace hoplax::sched
