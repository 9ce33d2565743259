#pragma once

#include <array>
#include <cstdint>
#include <map>

namespace hoplax {

/// How many runs of consecutive losses there were of each length.
using LossRuns = std::map<std::uint64_t, std::uint64_t>;

inline std::uint64_t count_runs(const LossRuns& runs) {
    std::uint64_t sum = 0;
    for (const auto& [length, count] : runs) {
        sum += count;
    }
    return sum;
}

/// The sequence numbers that have arrived, at about two bits each.
class NumberSet {
public:
    /// Returns whether the number is new.
    bool insert(std::uint64_t number) {
        if (last_page_ == nullptr || last_index_ != number / page_bits) {
            last_index_ = number / page_bits;
            last_page_ = &pages_[last_index_];
        }
        std::uint64_t& word = (*last_page_)[number % page_bits / 64];
        const std::uint64_t bit = std::uint64_t{1} << number % 64;
        const bool is_new = (word & bit) == 0;
        word |= bit;
        return is_new;
    }

    bool contains(std::uint64_t number) const {
        const auto page = pages_.find(number / page_bits);
        return page != pages_.end() &&
               (page->second[number % page_bits / 64] >> number % 64 & 1) != 0;
    }

    /// Adds the runs of numbers below `end` that are missing. No number is `end` or more.
    void add_gaps(std::uint64_t end, LossRuns& runs) const {
        std::uint64_t expected = 0;
        const auto arrive = [&](std::uint64_t number) {
            if (number > expected) {
                ++runs[number - expected];
            }
            expected = number + 1;
        };
        for (const auto& [index, page] : pages_) {
            for (std::size_t i = 0; i < page.size(); ++i) {
                for (std::uint64_t word = page[i]; word != 0; word &= word - 1) {
                    arrive(index * page_bits + i * 64 +
                           static_cast<unsigned>(__builtin_ctzll(word)));
                }
            }
        }
        arrive(end);
    }

    NumberSet() = default;
    NumberSet(const NumberSet&) = delete;
    NumberSet& operator=(const NumberSet&) = delete;

private:
    static constexpr std::uint64_t page_bits = 512;
    using Page = std::array<std::uint64_t, page_bits / 64>;

    std::map<std::uint64_t, Page> pages_;
    std::uint64_t last_index_ = 0;
    Page* last_page_ = nullptr;
};

}  // namespace hoplax
