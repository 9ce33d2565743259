#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "os/descriptor.hpp"
#include "os/unpacker.hpp"

namespace hoplax {

/// A file that is read once from start to end, and unpacked on the way if it is gzip, xz or zstd.
class InputFile {
public:
    /// "-" is standard input. Throws InputError if the file cannot be read.
    explicit InputFile(std::string path);

    /// At least the next `size` bytes, unless the file ends sooner. They stay valid until the
    /// next call of `peek`.
    std::string_view peek(std::size_t size) {
        if (end_ - begin_ < size) {
            fill(size);
        }
        return {buffer_.data() + begin_, end_ - begin_};
    }

    /// Goes past bytes that `peek` has shown.
    void skip(std::size_t size) { begin_ += size; }

    const std::string& path() const { return path_; }

    /// Whether a packed file broke off before its end.
    bool cut_off() const { return cut_off_; }

    /// Whether reading has failed because it unpacks to too much.
    bool is_over_limit() const { return is_over_limit_; }

private:
    void fill(std::size_t size);
    std::size_t read_some(std::span<char> room);
    std::size_t unpack_some(std::span<char> room);

    std::string path_;
    Descriptor fd_;
    std::unique_ptr<Unpacker> unpacker_;
    std::vector<char> packed_buffer_;
    std::string_view packed_;
    std::uint64_t bytes_read_ = 0;
    std::uint64_t bytes_unpacked_ = 0;
    bool is_between_streams_ = false;
    std::vector<char> buffer_;
    std::size_t begin_ = 0;
    std::size_t end_ = 0;
    bool cut_off_ = false;
    bool is_over_limit_ = false;
};

}  // namespace hoplax
