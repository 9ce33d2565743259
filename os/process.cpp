#include "os/process.hpp"

#include <sched.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include <array>
#include <filesystem>
#include <thread>

#include "os/error.hpp"

namespace hoplax {
namespace {

using namespace std::chrono_literals;

Descriptor memory_file(std::string_view text = {}) {
    Descriptor file(check(memfd_create("hoplax", MFD_CLOEXEC), "make a file in memory"));
    check(pwrite(file.get(), text.data(), text.size(), 0), "fill a file in memory");
    return file;
}

std::string contents_of(const Descriptor& file) {
    std::string text;
    std::array<char, 65'536> buffer;
    for (ssize_t size = 0;
         (size = pread(file.get(), buffer.data(), buffer.size(), std::ssize(text))) > 0;) {
        text.append(buffer.data(), static_cast<std::size_t>(size));
    }
    return text;
}

/// Also looks where administrators' programs are, which a user's PATH may lack.
std::string program_path(const std::string& name) {
    const char* listed = std::getenv("PATH");  // NOLINT(concurrency-mt-unsafe)
    const std::string folders =
        fmt::format("{}:/usr/bin:/usr/sbin:/sbin:", listed != nullptr ? listed : "");
    for (std::size_t at = 0; at < folders.size() && name.find('/') == std::string::npos;
         at = folders.find(':', at) + 1) {
        std::string path = folders.substr(at, folders.find(':', at) - at) + '/' + name;
        if (access(path.c_str(), X_OK) == 0) {
            return path;
        }
    }
    if (name.find('/') == std::string::npos || access(name.c_str(), X_OK) != 0) {
        throw Failure("cannot find the program {}; install it", name);
    }
    return name;
}

}  // namespace

Process::Process(const Words& command, const NetNamespace* place, std::string_view input,
                 int orphan_signal)
    : output_(memory_file()), errors_(memory_file()) {
    const std::string program = program_path(command.front());
    const Descriptor source = memory_file(input);
    Words words = command;
    std::vector<char*> arguments;
    for (std::string& word : words) {
        arguments.push_back(word.data());
    }
    arguments.push_back(nullptr);
    const int parent = getpid();
    pid_ = check(fork(), "start {}", program);
    if (pid_ == 0) {
        std::signal(SIGTERM, SIG_DFL);  // until the exec, the parent's handler would swallow it
        if (prctl(PR_SET_PDEATHSIG, orphan_signal) == 0 && getppid() == parent && setsid() >= 0 &&
            (place == nullptr || setns(place->fd(), CLONE_NEWNET) == 0) &&
            dup2(source.get(), STDIN_FILENO) >= 0 && dup2(output_.get(), STDOUT_FILENO) >= 0 &&
            dup2(errors_.get(), STDERR_FILENO) >= 0) {
            execv(program.c_str(), arguments.data());
        }
        _exit(127);
    }
}

std::optional<int> Process::wait(std::chrono::nanoseconds patience) {
    const auto give_up = std::chrono::steady_clock::now() + patience;
    for (int status = 0; !status_; std::this_thread::sleep_for(1ms)) {
        if (waitpid(pid_, &status, WNOHANG) == pid_) {
            status_ = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
        }
        if (std::chrono::steady_clock::now() >= give_up) {
            break;
        }
    }
    return status_;
}

int Process::stop(int signal) {
    for (; !wait(); signal = SIGKILL) {
        kill(pid_, signal);
        wait(10s);
    }
    return *status_;
}

std::string Process::output() const {
    return contents_of(output_);
}

std::string Process::errors() const {
    return contents_of(errors_);
}

std::string run_command(const Process::Words& command, const NetNamespace* place,
                        std::string_view input) {
    Process process(command, place, input);
    if (process.wait(10min) != 0) {
        throw Failure("{} failed: {}", command.front(), process.errors());
    }
    return process.output();
}

std::string sibling_program(const std::string& name) {
    const auto folder = std::filesystem::read_symlink("/proc/self/exe").parent_path();
    for (const auto& path : {folder / name, folder.parent_path() / "sbin" / name}) {
        if (std::filesystem::exists(path)) {
            return path;
        }
    }
    return name;
}

}  // namespace hoplax
