#include "dataplane/tables/rules/translate.hpp"

#include <net/ethernet.h>
#include <pcap/bpf.h>

#include <algorithm>
#include <array>
#include <map>
#include <optional>

namespace hoplax::rules {
namespace {

using enum Condition;
using Part = Nibble::Part;

/// Runs a BPF program on all packets at once: each bit of its accumulator is a condition.
class Translator {
public:
    Translator(const bpf_program& program, Family family, Conditions& conditions)
        : program_(program), family_(family), conditions_(conditions) {}

    Translation run() {
        const Condition accepted = accepts({});
        return {accepted, is_exact_};
    }

private:
    /// The least significant bit first.
    using Word = std::array<Condition, 32>;

    struct Machine {
        std::size_t counter = 0;
        Word accumulator{};
        bool index_is_header_length = false;

        friend bool operator<(const Machine& a, const Machine& b) {
            return std::tie(a.counter, a.accumulator, a.index_is_header_length) <
                   std::tie(b.counter, b.accumulator, b.index_is_header_length);
        }
    };

    /// Of the packets that bring the machine into this state, those that it goes on to accept.
    Condition accepts(const Machine& machine) {
        if (const auto known = accepted_.find(machine); known != accepted_.end()) {
            return known->second;
        }
        const std::optional<Condition> accepted = step(machine);
        is_exact_ &= accepted.has_value();
        return accepted_[machine] = accepted.value_or(always);
    }

    /// None for an instruction that has no translation.
    std::optional<Condition> step(Machine machine) {
        const bpf_insn& instruction = program_.bf_insns[machine.counter++];
        const std::uint32_t k = instruction.k;
        switch (BPF_CLASS(instruction.code)) {
            case BPF_RET:
                return instruction.code == (BPF_RET | BPF_K)
                           ? std::optional(k != 0 ? always : never)
                           : std::nullopt;
            case BPF_LD:
                return load(instruction, machine);
            case BPF_LDX:
                machine.index_is_header_length = instruction.code == (BPF_LDX | BPF_MSH | BPF_B) &&
                                                 k == ETHER_HDR_LEN && family_ == Family::ipv4;
                return machine.index_is_header_length ? std::optional(accepts(machine))
                                                      : std::nullopt;
            case BPF_ST:  // nothing that reads the memory is translated
                return accepts(machine);
            case BPF_ALU:
                return calculate(instruction, machine.accumulator) ? std::optional(accepts(machine))
                                                                   : std::nullopt;
            case BPF_JMP:
                return branch(instruction, machine);
            default:
                return std::nullopt;
        }
    }

    std::optional<Condition> load(const bpf_insn& instruction, Machine machine) {
        const int mode = BPF_MODE(instruction.code);
        if (mode == BPF_LEN) {
            machine.accumulator = read(Part::length, 0, 2);
            return accepts(machine);
        }
        const int width = BPF_SIZE(instruction.code);
        const std::size_t size = width == BPF_W ? 4 : (width == BPF_H ? 2 : 1);
        const std::size_t end = std::size_t{instruction.k} + size;
        const bool is_shifted = mode == BPF_IND && machine.index_is_header_length;
        if ((mode != BPF_ABS && !is_shifted) || end > Nibble::reach) {
            return std::nullopt;
        }
        machine.accumulator = read(is_shifted ? Part::shifted : Part::frame, instruction.k, size);
        // A load beyond the packet's end refuses the packet, whatever the rest of the filter says.
        const Condition fits = reaches(is_shifted ? Part::shifted_room : Part::frame_room, end);
        return conditions_.both(fits, accepts(machine));
    }

    Condition reaches(Part room, std::size_t end) {
        Condition so_far = always;
        std::size_t counted = Nibble::start_of(room, family_);
        for (std::size_t index = 0; counted < end; ++index, counted += Nibble::greatest) {
            Word count{};
            for (std::size_t i = 0; i < 4; ++i) {
                count[i] = conditions_.bit_is_set(Nibble(room, index).first_bit() + 3 - i);
            }
            const std::size_t needed = std::min(end - counted, Nibble::greatest);
            so_far = conditions_.both(so_far, exceeds(count, needed - 1));
        }
        return so_far;
    }

    static bool calculate(const bpf_insn& instruction, Word& word) {
        const Word before = word;
        const std::size_t k = instruction.k;
        for (std::size_t i = 0; i < word.size(); ++i) {
            switch (instruction.code) {
                case BPF_ALU | BPF_AND | BPF_K:
                    word[i] = has_bit(k, i) ? before[i] : never;
                    break;
                case BPF_ALU | BPF_OR | BPF_K:
                    word[i] = has_bit(k, i) ? always : before[i];
                    break;
                case BPF_ALU | BPF_LSH | BPF_K:
                    word[i] = i >= k ? before[i - k] : never;
                    break;
                case BPF_ALU | BPF_RSH | BPF_K:
                    word[i] = i + k < word.size() ? before[i + k] : never;
                    break;
                default:
                    return false;
            }
        }
        return true;
    }

    std::optional<Condition> branch(const bpf_insn& instruction, Machine machine) {
        const Word& word = machine.accumulator;
        Condition test = never;
        switch (instruction.code) {
            case BPF_JMP | BPF_JEQ | BPF_K:
                test = equals(word, instruction.k);
                break;
            case BPF_JMP | BPF_JGT | BPF_K:
                test = exceeds(word, instruction.k);
                break;
            case BPF_JMP | BPF_JGE | BPF_K:
                test = instruction.k == 0 ? always : exceeds(word, instruction.k - 1);
                break;
            case BPF_JMP | BPF_JSET | BPF_K:
                test = has_any(word, instruction.k);
                break;
            default:
                return std::nullopt;
        }
        const auto skipping = [&](std::size_t count) {
            return accepts({machine.counter + count, word, machine.index_is_header_length});
        };
        // A way that no packet of the family takes is not followed, and so cannot make this
        // inexact.
        const Condition taken = test == never ? never : skipping(instruction.jt);
        return conditions_.choose(test, taken, test == always ? never : skipping(instruction.jf));
    }

    Word read(Part part, std::size_t offset, std::size_t size) {
        constexpr std::size_t type_at = 12;
        const std::size_t type = family_ == Family::ipv4 ? ETHERTYPE_IP : ETHERTYPE_IPV6;
        Word word{};
        for (std::size_t i = 0; i < 8 * size; ++i) {
            const std::size_t at = offset + size - 1 - i / 8;
            if (part == Part::frame && at / 2 == type_at / 2) {
                word[i] = has_bit(type, i % 8 + (at == type_at ? 8 : 0)) ? always : never;
            } else {
                word[i] = conditions_.bit_is_set(Nibble(part, 2 * at).first_bit() + 7 - i % 8);
            }
        }
        return word;
    }

    Condition equals(const Word& word, std::size_t k) {
        Condition so_far = always;
        for (std::size_t i = 0; i < word.size(); ++i) {
            so_far = has_bit(k, i) ? conditions_.choose(word[i], so_far, never)
                                   : conditions_.choose(word[i], never, so_far);
        }
        return so_far;
    }

    Condition exceeds(const Word& word, std::size_t k) {
        Condition so_far = never;
        for (std::size_t i = 0; i < word.size(); ++i) {
            so_far = has_bit(k, i) ? conditions_.choose(word[i], so_far, never)
                                   : conditions_.choose(word[i], always, so_far);
        }
        return so_far;
    }

    Condition has_any(const Word& word, std::size_t k) {
        Condition so_far = never;
        for (std::size_t i = 0; i < word.size(); ++i) {
            so_far = has_bit(k, i) ? conditions_.choose(word[i], always, so_far) : so_far;
        }
        return so_far;
    }

    static bool has_bit(std::size_t number, std::size_t place) {
        return (number >> place & 1) != 0;
    }

    const bpf_program& program_;
    Family family_;
    Conditions& conditions_;
    std::map<Machine, Condition> accepted_;
    bool is_exact_ = true;
};

}  // namespace

Translation translate(const Filter& filter, Family family, Conditions& conditions) {
    return Translator(filter.program(), family, conditions).run();
}

}  // namespace hoplax::rules
