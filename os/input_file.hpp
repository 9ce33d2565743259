#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

struct gzFile_s;

namespace hoplax {

/// A file that is read once from start to end, and unpacked on the way if it is gzip.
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

    /// Whether a gzip file broke off before its end.
    bool cut_off() const { return cut_off_; }

private:
    void fill(std::size_t size);

    std::string path_;
    std::unique_ptr<gzFile_s, int (*)(gzFile_s*)> file_;
    std::vector<char> buffer_;
    std::size_t begin_ = 0;
    std::size_t end_ = 0;
    bool cut_off_ = false;
};

}  // namespace hoplax
