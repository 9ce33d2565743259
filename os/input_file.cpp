#include "os/input_file.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <utility>

#include "os/error.hpp"

namespace hoplax {

InputFile::InputFile(std::string path)
    : path_(std::move(path)),
      fd_(path_ == "-" ? dup(STDIN_FILENO) : open(path_.c_str(), O_RDONLY | O_CLOEXEC)),
      buffer_(std::size_t{1} << 18) {
    if (!fd_) {
        throw InputError("cannot read {}: {}", path_, error_text());
    }
    unpacker_ = Unpacker::of(peek(6));
    if (unpacker_) {
        packed_buffer_ = buffer_;
        packed_ = {packed_buffer_.data(), std::exchange(end_, 0)};
    }
}

void InputFile::fill(std::size_t size) {
    std::memmove(buffer_.data(), buffer_.data() + begin_, end_ - begin_);
    end_ -= std::exchange(begin_, 0);
    buffer_.resize(std::max(buffer_.size(), size));
    for (std::size_t got = 1; got != 0 && end_ < size; end_ += got) {
        const std::span room = std::span(buffer_).subspan(end_);
        got = unpacker_ ? unpack_some(room) : read_some(room);
    }
}

std::size_t InputFile::read_some(std::span<char> room) {
    const ssize_t got = TEMP_FAILURE_RETRY(read(fd_.get(), room.data(), room.size()));
    if (got < 0) {
        throw InputError("cannot read {}: {}", path_, error_text());
    }
    bytes_read_ += static_cast<std::size_t>(got);
    return static_cast<std::size_t>(got);
}

std::size_t InputFile::unpack_some(std::span<char> room) {
    const std::size_t size = room.size();
    for (bool has_ended = false; room.size() == size && !has_ended;) {
        if (packed_.empty()) {
            packed_ = {packed_buffer_.data(), read_some(packed_buffer_)};
            has_ended = packed_.empty();
        }
        if (is_between_streams_ && has_ended) {
            return 0;
        }
        const Unpacker::State state = unpacker_->unpack(packed_, room);
        if (state == Unpacker::State::damaged && is_between_streams_ && room.size() == size) {
            return 0;  // padding, as tapes and some downloads add
        }
        if (state == Unpacker::State::damaged) {
            throw InputError("cannot read {}: its packed data is damaged", path_);
        }
        is_between_streams_ = state == Unpacker::State::at_its_end;
        cut_off_ = has_ended && !is_between_streams_;
    }
    // Real traces and logs pack to a tenth, and captures of empty packets to a hundredth.
    constexpr std::uint64_t harmless = 64 << 20;
    constexpr std::uint64_t most_growth = 300;
    bytes_unpacked_ += size - room.size();
    is_over_limit_ =
        bytes_unpacked_ > std::max(harmless, most_growth * (bytes_read_ - packed_.size()));
    if (is_over_limit_) {
        throw InputError(
            "{} unpacks to over {} MB and {} times its size, which is the limit; if that is right, "
            "unpack it first",
            path_, harmless >> 20, most_growth);
    }
    return size - room.size();
}

}  // namespace hoplax
