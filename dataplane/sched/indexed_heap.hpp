#pragma once

#include <array>
#include <cstdint>
#include <utility>
#include <vector>

namespace hoplax::sched {

inline constexpr std::uint32_t not_in_heap = ~0U;

/// A binary heap whose members know their place in it, so that any can be moved or taken out. Each
/// call is given the order, as `before(key, key)`, since that may depend on the time.
template <class Key, class Member, std::uint32_t Member::*place_of>
class IndexedHeap {
public:
    struct Entry {
        Key key;
        Member* member;
    };

    /// `set` and `remove` allocate nothing.
    void reserve(std::size_t members) {
        if (members > entries_.size()) {
            entries_.resize(members + members / 2);
        }
    }

    bool empty() const { return size_ == 0; }
    std::size_t size() const { return size_; }
    const Entry& top() const { return entries_.front(); }
    std::array<const Member*, 2> runners_up() const {
        return {size_ > 1 ? entries_[1].member : nullptr, size_ > 2 ? entries_[2].member : nullptr};
    }
    static bool has(const Member& member) { return member.*place_of != not_in_heap; }

    /// Adds it, or gives it a new key.
    template <class Before>
    void set(Member& member, const Key& key, Before before) {
        settle(has(member) ? member.*place_of : size_++, {key, &member}, before);
    }

    /// If it is here.
    template <class Before>
    void remove(Member& member, Before before) {
        if (has(member)) {
            const std::uint32_t place = member.*place_of;
            member.*place_of = not_in_heap;
            if (place != --size_) {
                settle(place, entries_[size_], before);
            }
        }
    }

    /// Gives each member the key `key_of(member, its former one)`.
    template <class KeyOf, class Before>
    void rebuild(KeyOf key_of, Before before) {
        for (const std::uint32_t count = std::exchange(size_, 0); size_ < count;) {
            Member* member = entries_[size_++].member;
            settle(size_ - 1, {key_of(*member, entries_[size_ - 1].key), member}, before);
        }
    }

    std::vector<Member*> take_all() {
        std::vector<Member*> members;
        for (; size_ != 0; --size_) {
            members.emplace_back(entries_[size_ - 1].member)->*place_of = not_in_heap;
        }
        return members;
    }

private:
    /// Puts the entry into the hole at `place`, or as far above or below that as it belongs.
    template <class Before>
    void settle(std::uint32_t place, Entry entry, Before before) {
        const std::uint32_t hole = place;
        for (; place != 0 && before(entry.key, entries_[(place - 1) / 2].key);
             place = (place - 1) / 2) {
            put(place, entries_[(place - 1) / 2]);
        }
        for (std::uint32_t child = 2 * hole + 1; place >= hole && child < size_;
             child = 2 * place + 1) {
            child += child + 1 < size_ && before(entries_[child + 1].key, entries_[child].key);
            if (!before(entries_[child].key, entry.key)) {
                break;
            }
            put(place, entries_[child]);
            place = child;
        }
        put(place, entry);
    }

    void put(std::uint32_t place, const Entry& entry) {
        entries_[place] = entry;
        entry.member->*place_of = place;
    }

    std::vector<Entry> entries_;
    std::uint32_t size_ = 0;
};

}  // namespace hoplax::sched
