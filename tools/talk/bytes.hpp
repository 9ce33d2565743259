#pragma once

#include <concepts>
#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

/// Big-endian fields, one after the other.
namespace hoplax::talk {

using Bytes = std::vector<std::uint8_t>;
using ByteView = std::span<const std::uint8_t>;

template <std::integral Field>
void append_field(Bytes& bytes, std::type_identity_t<Field> value) {
    for (std::size_t i = sizeof value; i-- > 0;) {
        bytes.push_back(static_cast<std::uint8_t>(value >> 8 * i));
    }
}

/// What lies beyond the end reads as nothing, so a parser need only check once.
class FieldReader {
public:
    explicit FieldReader(ByteView bytes) : rest_(bytes) {}

    ByteView take(std::size_t size) {
        has_overrun_ |= size > rest_.size();
        const ByteView taken = rest_.first(has_overrun_ ? 0 : size);
        rest_ = rest_.subspan(has_overrun_ ? rest_.size() : size);
        return taken;
    }

    template <std::integral Field>
    Field read() {
        std::uint64_t value = 0;
        for (const std::uint8_t byte : take(sizeof(Field))) {
            value = value << 8 | byte;
        }
        return static_cast<Field>(value);
    }

    ByteView rest() const { return rest_; }
    bool has_overrun() const { return has_overrun_; }

private:
    ByteView rest_;
    bool has_overrun_ = false;
};

}  // namespace hoplax::talk
