#include "os/output_file.hpp"

#include <fcntl.h>

#include <algorithm>
#include <filesystem>

#include "os/error.hpp"

namespace hoplax {

OutputFile::OutputFile(std::string path)
    : path_(std::move(path)),
      fd_(path_ == "-" ? dup(STDOUT_FILENO)
                       : open(path_.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666)) {
    if (!fd_) {
        throw InputError("cannot write {}: {}", path_, error_text());
    }
}

void OutputFile::flush() {
    while (!buffer_.empty()) {
        const ssize_t written = ::write(fd_.get(), buffer_.data(), buffer_.size());
        if (written >= 0 || errno != EINTR) {
            buffer_.erase(0, static_cast<std::size_t>(check(written, "write {}", path_)));
        }
    }
}

std::string file_name_part(std::string name) {
    std::ranges::replace_if(
        name, [](char c) { return c == '/' || c == ' '; }, '_');
    return name;
}

void refuse_to_overwrite(const std::string& input, const std::string& output) {
    if (std::error_code absent; std::filesystem::equivalent(input, output, absent)) {
        throw InputError("{} is the input; name another file to write", output);
    }
}

void write_file(const std::string& path, std::string_view text) {
    OutputFile file(path);
    file.write(text);
    file.flush();
}

}  // namespace hoplax
