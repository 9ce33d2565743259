#include "tests/support/programs.hpp"

#include <fstream>
#include <sstream>
#include <thread>

#include "os/output_file.hpp"
#include "text/json.hpp"
#include "text/units.hpp"

namespace hoplax::test {

using namespace std::chrono_literals;

std::string built(std::string_view name) {
    return fmt::format("{}/{}", HOPLAX_BUILD, name);
}

std::string in_source(std::string_view path) {
    return fmt::format("{}/{}", HOPLAX_SOURCE, path);
}

Ran run(const Words& command, const NetNamespace* place, std::string_view input) {
    Process process(command, place, input);
    const int status = process.wait(10min).value_or(-1);
    return {status, process.output(), process.errors()};
}

Ran hoplax(Words arguments, const NetNamespace* place, std::string_view input) {
    arguments.insert(arguments.begin(), built("hoplax"));
    return run(arguments, place, input);
}

Json hoplax_json(Words arguments, const NetNamespace* place) {
    arguments.emplace_back("--json");
    const Ran ran = hoplax(arguments, place);
    if (ran.status != 0) {
        throw Failure("hoplax {} ended with {}: {}", arguments.front(), ran.status, ran.errors);
    }
    return Json::parse(ran.output);
}

Words words(std::string_view line) {
    Words found = split_list(line, ' ');
    std::erase(found, "");
    return found;
}

bool eventually(const std::function<bool()>& condition, std::chrono::seconds patience) {
    const auto give_up = std::chrono::steady_clock::now() + patience;
    while (!condition()) {
        if (std::chrono::steady_clock::now() > give_up) {
            return false;
        }
        std::this_thread::sleep_for(10ms);
    }
    return true;
}

std::string error_of(const std::function<void()>& work) {
    try {
        work();
        return "";
    } catch (const std::exception& error) {
        return error.what();
    }
}

std::string read_file(const std::string& path) {
    std::ostringstream text;
    text << std::ifstream(path).rdbuf();
    return text.str();
}

std::string Scratch::write(std::string_view name, std::string_view contents) const {
    write_file(file(name), contents);
    return file(name);
}

}  // namespace hoplax::test
