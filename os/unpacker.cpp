#include "os/unpacker.hpp"

#define ZLIB_CONST
#include <lzma.h>
#include <zlib.h>
#include <zstd.h>

#include <new>

namespace hoplax {
namespace {

using namespace std::string_view_literals;

/// zlib and liblzma have the same words for where they are.
template <class Stream, class Step>
auto with_buffers(Stream& stream, std::string_view& packed, std::span<char>& room, Step step) {
    stream.next_in = reinterpret_cast<const std::uint8_t*>(packed.data());
    stream.avail_in = packed.size();
    stream.next_out = reinterpret_cast<std::uint8_t*>(room.data());
    stream.avail_out = room.size();
    const auto result = step();
    packed.remove_prefix(packed.size() - stream.avail_in);
    room = room.last(stream.avail_out);
    return result;
}

class Gzip final : public Unpacker {
public:
    Gzip() {
        if (inflateInit2(&stream_, 16 + MAX_WBITS) != Z_OK) {
            throw std::bad_alloc();
        }
    }
    ~Gzip() override { inflateEnd(&stream_); }

    State unpack(std::string_view& packed, std::span<char>& room) override {
        const int result =
            with_buffers(stream_, packed, room, [this] { return inflate(&stream_, Z_NO_FLUSH); });
        if (result == Z_STREAM_END) {
            inflateReset(&stream_);
            return State::at_its_end;
        }
        return result == Z_OK || result == Z_BUF_ERROR ? State::within_a_stream : State::damaged;
    }

private:
    z_stream stream_{};
};

class Xz final : public Unpacker {
public:
    Xz() { begin(); }
    ~Xz() override { lzma_end(&stream_); }

    State unpack(std::string_view& packed, std::span<char>& room) override {
        const lzma_ret result =
            with_buffers(stream_, packed, room, [this] { return lzma_code(&stream_, LZMA_RUN); });
        if (result == LZMA_STREAM_END) {
            begin();
            return State::at_its_end;
        }
        return result == LZMA_OK || result == LZMA_BUF_ERROR ? State::within_a_stream
                                                             : State::damaged;
    }

private:
    void begin() {
        constexpr std::uint64_t most_memory = 1 << 28;  // `xz -9` needs 65 MB
        if (lzma_stream_decoder(&stream_, most_memory, 0) != LZMA_OK) {
            throw std::bad_alloc();
        }
    }

    lzma_stream stream_{};
};

class Zstd final : public Unpacker {
public:
    State unpack(std::string_view& packed, std::span<char>& room) override {
        ZSTD_inBuffer in{packed.data(), packed.size(), 0};
        ZSTD_outBuffer out{room.data(), room.size(), 0};
        const std::size_t result = ZSTD_decompressStream(stream_.get(), &out, &in);
        packed.remove_prefix(in.pos);
        room = room.subspan(out.pos);
        return ZSTD_isError(result) != 0
                   ? State::damaged
                   : (result == 0 ? State::at_its_end : State::within_a_stream);
    }

private:
    std::unique_ptr<ZSTD_DStream, std::size_t (*)(ZSTD_DStream*)> stream_{ZSTD_createDStream(),
                                                                          ZSTD_freeDStream};
};

}  // namespace

std::unique_ptr<Unpacker> Unpacker::of(std::string_view start) {
    if (start.starts_with("\x1f\x8b")) {
        return std::make_unique<Gzip>();
    }
    if (start.starts_with("\3757zXZ\0"sv)) {
        return std::make_unique<Xz>();
    }
    return start.starts_with("\x28\xb5\x2f\xfd") ? std::make_unique<Zstd>() : nullptr;
}

}  // namespace hoplax
