#include "os/temporary_folder.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>

namespace hoplax {
namespace {

constexpr std::string_view random_part = "XXXXXX";

std::string folder_prefix(std::string_view purpose) {
    return fmt::format("hoplax-{}.", purpose);
}

/// It has the folder's name in it, so that it does not vouch for a copy.
std::string marker_of(const std::filesystem::path& folder) {
    return ".made-as-" + folder.filename().string();
}

Descriptor open_folder(const std::string& path) {
    return Descriptor(open(path.c_str(), O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC));
}

}  // namespace

TemporaryFolder::TemporaryFolder(std::string_view purpose) {
    path_ = std::filesystem::temp_directory_path() / folder_prefix(purpose).append(random_part);
    check(mkdtemp(path_.data()) == nullptr ? -1 : 0, "make a temporary folder");
    lock_ = open_folder(path_);
    flock(lock_.get(), LOCK_EX);
    // After the lock, or it would look abandoned. Nothing clears up plain ones, so they start
    // empty.
    if (purpose != "tmp") {
        mknodat(lock_.get(), marker_of(path_).c_str(), S_IFREG | S_IRUSR, 0);
    }
}

TemporaryFolder::~TemporaryFolder() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
}

void TemporaryFolder::remove_abandoned(std::string_view purpose) {
    namespace fs = std::filesystem;
    const std::string prefix = folder_prefix(purpose);
    std::error_code ignored;
    for (const auto& entry : fs::directory_iterator(fs::temp_directory_path(), ignored)) {
        const std::string name = entry.path().filename();
        if (!name.starts_with(prefix) || name.size() != prefix.size() + random_part.size()) {
            continue;
        }
        const Descriptor folder = open_folder(entry.path());
        struct stat status {};
        if (folder && fstat(folder.get(), &status) == 0 && status.st_uid == geteuid() &&
            (status.st_mode & ACCESSPERMS) == S_IRWXU &&
            faccessat(folder.get(), marker_of(name).c_str(), F_OK, 0) == 0 &&
            flock(folder.get(), LOCK_EX | LOCK_NB) == 0) {
            fs::remove_all(entry.path(), ignored);
        }
    }
}

}  // namespace hoplax
