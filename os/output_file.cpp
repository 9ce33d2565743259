#include "os/output_file.hpp"

#include <fcntl.h>
#include <sys/file.h>

#include <algorithm>
#include <filesystem>
#include <random>

#include "os/error.hpp"
#include "os/log.hpp"

namespace hoplax {

namespace fs = std::filesystem;

namespace {

void lock_or_throw(const Descriptor& file, int kind, const std::string& path) {
    if (flock(file.get(), kind | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
        throw InputError("{} is being written by another run; name another file", path);
    }
}

/// The lock tells other runs that the file is being written, until the descriptor is closed. There
/// is none for a device or a pipe, which many may share.
Descriptor claim(const std::string& path) {
    std::error_code absent;
    const fs::file_status status = fs::status(path, absent);
    const bool is_plain = !fs::exists(status) || fs::is_regular_file(status);
    Descriptor file(open(path.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0666));
    if (!file || !is_plain) {
        return file;
    }
    lock_or_throw(file, LOCK_EX, path);
    check(ftruncate(file.get(), 0), "write {}", path);
    return file;
}

}  // namespace

OutputFile::OutputFile(std::string path, Appears appears) : path_(std::move(path)) {
    std::error_code absent;
    const fs::file_status former = fs::status(path_, absent);
    const bool is_plain = fs::is_regular_file(former)
                              ? access(path_.c_str(), W_OK) == 0
                              : !fs::exists(fs::symlink_status(path_, absent));
    // What /dev/stdout leads to is open already, and must not be replaced.
    if (appears == Appears::whole && is_plain && path_ != "-" && !path_.starts_with("/dev/") &&
        !path_.starts_with("/proc/")) {
        const fs::path target = fs::weakly_canonical(path_, absent);
        target_ = target;
        draft_ = target.parent_path() / fmt::format(".hoplax-{:08x}.part", std::random_device()());
        fd_ = Descriptor(open(draft_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666));
    }
    if (fd_ && fs::exists(former)) {
        fs::permissions(draft_, former.permissions(), absent);
    }
    if (!fd_) {  // as in a folder where only the file may be written
        draft_.clear();
        // Settings in /proc and /sys are written whole, and by several programs at once.
        fd_ = path_ == "-" ? Descriptor(dup(STDOUT_FILENO))
              : appears == Appears::as_written
                  ? claim(path_)
                  : Descriptor(open(path_.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666));
    }
    if (!fd_) {
        throw InputError("cannot write {}: {}", path_, error_text());
    }
}

OutputFile::~OutputFile() {
    if (!draft_.empty()) {
        unlink(draft_.c_str());
    }
}

void OutputFile::finish() {
    flush();
    if (!draft_.empty()) {
        check(fsync(fd_.get()), "write {}", path_);
        check(rename(draft_.c_str(), target_.c_str()), "write {}", path_);
        draft_.clear();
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

void move_aside(const std::string& path) {
    std::error_code absent;
    if (path == "-" || path.starts_with("/dev/") || !fs::is_regular_file(path, absent) ||
        fs::is_empty(path, absent)) {
        return;
    }
    lock_or_throw(Descriptor(open(path.c_str(), O_RDONLY | O_CLOEXEC)), LOCK_SH, path);
    for (int number = 1;; ++number) {
        const std::string aside = fmt::format("{}.{}", path, number);
        if (!fs::exists(fs::symlink_status(aside, absent))) {
            check(rename(path.c_str(), aside.c_str()), "move {} aside", path);
            log::info("{} was there already, and is now {}", path, aside);
            return;
        }
    }
}

void write_file(const std::string& path, std::string_view text) {
    OutputFile file(path, OutputFile::Appears::whole);
    file.write(text);
    file.finish();
}

}  // namespace hoplax
