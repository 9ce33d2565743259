#include "tools/trace/pcapng_writer.hpp"

namespace hoplax {
namespace {

/// In this machine's byte order, which the section's header tells.
template <class... Integers>
std::string raw_bytes(Integers... values) {
    return (std::string(reinterpret_cast<const char*>(&values), sizeof values) + ...);
}

std::string padded(std::string_view bytes) {
    return std::string(bytes).append((4 - bytes.size() % 4) % 4, '\0');
}

std::string block_option(std::uint16_t code, std::string_view value) {
    return raw_bytes(code, static_cast<std::uint16_t>(value.size())) + padded(value);
}

}  // namespace

PcapngWriter::PcapngWriter(const std::string& path, std::string_view interface)
    : file_(path, OutputFile::Appears::as_written) {
    constexpr std::uint16_t application = 4;
    constexpr std::uint16_t name = 2;
    constexpr std::uint16_t resolution = 9;
    write_block(0x0a0d'0d0a,
                raw_bytes(0x1a2b'3c4dU, std::uint16_t{1}, std::uint16_t{0}, std::int64_t{-1}) +
                    block_option(application, "hoplax"));
    write_block(1, raw_bytes(std::uint16_t{1}, std::uint16_t{0}, 0U) +
                       block_option(name, interface) + block_option(resolution, "\x09"));
    flush();
}

void PcapngWriter::write(const CapturedFrame& frame, bool inbound, std::string_view comment) {
    constexpr std::uint16_t remark = 1;
    constexpr std::uint16_t flags = 2;
    const auto time = static_cast<std::uint64_t>(frame.time.count());
    write_block(
        6, raw_bytes(0U, static_cast<std::uint32_t>(time >> 32), static_cast<std::uint32_t>(time),
                     static_cast<std::uint32_t>(frame.bytes.size()), frame.length) +
               padded({reinterpret_cast<const char*>(frame.bytes.data()), frame.bytes.size()}) +
               block_option(flags, raw_bytes(inbound ? 1U : 2U)) +
               (comment.empty() ? "" : block_option(remark, comment)));
}

/// `body` ends with options.
void PcapngWriter::write_block(std::uint32_t type, const std::string& body) {
    const auto length = static_cast<std::uint32_t>(body.size() + 16);
    file_.write(raw_bytes(type, length) + body + block_option(0, "") + raw_bytes(length));
}

}  // namespace hoplax
