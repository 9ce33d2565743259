#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>

struct bpf_program;

namespace hoplax {

/// A filter in tcpdump's syntax, compiled by libpcap.
class Filter {
public:
    static constexpr std::size_t max_text = 4096;
    static constexpr int ethernet = 1;

    /// Throws InputError, with libpcap's reason, if `text` is no filter for this link type.
    explicit Filter(const std::string& text, int link_type = ethernet);

    /// `length` is the frame's on the wire.
    bool matches(std::span<const std::uint8_t> captured, std::uint32_t length) const;

    const std::string& text() const { return text_; }
    const bpf_program& program() const { return *program_; }

private:
    std::string text_;
    std::shared_ptr<bpf_program> program_;
};

}  // namespace hoplax
