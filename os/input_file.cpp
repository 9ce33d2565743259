#include "os/input_file.hpp"

#include <unistd.h>
#include <zlib.h>

#include <algorithm>
#include <cstring>
#include <utility>

#include "os/error.hpp"

namespace hoplax {

InputFile::InputFile(std::string path)
    : path_(std::move(path)),
      file_(path_ == "-" ? gzdopen(dup(STDIN_FILENO), "rb") : gzopen(path_.c_str(), "rbe"),
            gzclose),
      buffer_(std::size_t{1} << 18) {
    if (!file_) {
        throw InputError("cannot read {}: {}", path_, error_text());
    }
}

void InputFile::fill(std::size_t size) {
    std::memmove(buffer_.data(), buffer_.data() + begin_, end_ - begin_);
    end_ -= std::exchange(begin_, 0);
    buffer_.resize(std::max(buffer_.size(), size));
    const int got =
        gzread(file_.get(), buffer_.data() + end_, static_cast<unsigned>(buffer_.size() - end_));
    int status = Z_OK;
    gzerror(file_.get(), &status);
    if (got < 0 && status != Z_BUF_ERROR) {
        throw InputError("cannot read {}: {}", path_,
                         status == Z_ERRNO ? error_text() : "its gzip data is damaged");
    }
    cut_off_ |= status == Z_BUF_ERROR;
    end_ += static_cast<std::size_t>(std::max(got, 0));
}

}  // namespace hoplax
