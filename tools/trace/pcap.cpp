#include <pcap/pcap.h>

#include <algorithm>
#include <cstdio>

#include "os/error.hpp"
#include "tools/trace/frames.hpp"

namespace hoplax {
namespace {

/// Lets libpcap read an InputFile, and so a packed one.
struct Stream {
    InputFile& file;
    std::optional<std::string> failure;

    static ssize_t read(void* cookie, char* buffer, std::size_t size) {
        auto& stream = *static_cast<Stream*>(cookie);
        try {
            const std::size_t got = stream.file.peek(1).copy(buffer, size);
            stream.file.skip(got);
            return static_cast<ssize_t>(got);
        } catch (const InputError& error) {  // it cannot pass through C
            stream.failure = error.what();
            return -1;
        }
    }
};

}  // namespace

bool starts_like_pcap(std::string_view bytes) {
    // Microseconds, nanoseconds, and Kuznetzov's variant, in either byte order.
    constexpr auto magics = std::to_array<std::string_view>(
        {"\xa1\xb2\xc3\xd4", "\xa1\xb2\x3c\x4d", "\xa1\xb2\xcd\x34"});
    const std::string_view start = bytes.substr(0, 4);
    return std::ranges::any_of(magics, [&](std::string_view magic) {
        return start == magic ||
               std::equal(start.begin(), start.end(), magic.rbegin(), magic.rend());
    });
}

std::optional<std::string> read_pcap(InputFile& file, const FrameSink& sink) {
    Stream stream{file, {}};
    FILE* source = fopencookie(&stream, "r", {Stream::read, nullptr, nullptr, nullptr});
    std::array<char, PCAP_ERRBUF_SIZE> error{};
    const std::unique_ptr<pcap_t, void (*)(pcap_t*)> capture(
        pcap_fopen_offline_with_tstamp_precision(source, PCAP_TSTAMP_PRECISION_NANO, error.data()),
        pcap_close);
    if (!capture) {
        std::fclose(source);
        return error.data();
    }
    pcap_pkthdr* header = nullptr;
    const u_char* bytes = nullptr;
    int status = 0;
    while ((status = pcap_next_ex(capture.get(), &header, &bytes)) == 1) {
        const std::chrono::seconds seconds(static_cast<std::uint32_t>(header->ts.tv_sec));
        sink({pcap_datalink(capture.get()),
              seconds + Duration(header->ts.tv_usec),
              {bytes, header->caplen},
              header->len});
    }
    if (status == PCAP_ERROR_BREAK) {
        return std::nullopt;
    }
    if (file.is_over_limit()) {
        throw InputError("{}", stream.failure.value_or(""));
    }
    return stream.failure.value_or(pcap_geterr(capture.get()));
}

}  // namespace hoplax
