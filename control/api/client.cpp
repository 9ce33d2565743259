#include "control/api/client.hpp"

#include <sys/socket.h>

#include "control/api/socket_file.hpp"
#include "os/error.hpp"
#include "text/json.hpp"

namespace hoplax {

Client::Client(std::string path) : path_(std::move(path)), socket_(connect_to_socket(path_)) {
    if (!socket_) {
        throw Failure("cannot reach hoplaxd at {}: {}; {}", path_, error_text(),
                      errno == EACCES ? "run as root, or as a member of its socket_group (or, for "
                                        "streams and hop counts, its reserve_group)"
                                      : "start it, or name its socket with --socket");
    }
}

Json Client::ask(const Json& request) {
    const std::string line = json_text(request) + '\n';
    check(send(socket_.get(), line.data(), line.size(), MSG_NOSIGNAL), "write to {}", path_);
    Json answer = parse_json(read_line());
    if (!answer.is_object()) {
        throw Failure("what answers at {} is not hoplaxd", path_);
    }
    if (answer.contains("error")) {
        const auto message = answer["error"].get<std::string>();
        if (answer.value("bad_request", false)) {
            throw InputError("{}", message);
        }
        throw Failure("{}", message);
    }
    return answer;
}

Json Client::show(const std::string& what, const std::string& name) {
    Json request{{"command", "show"}, {"what", what}};
    if (!name.empty()) {
        request["name"] = name;
    }
    Json answer = ask(request);
    for (Json page = answer; page.contains("next");) {
        request["after"] = page["next"];
        page = ask(request);
        std::ranges::move(page[what], std::back_inserter(answer[what]));
    }
    answer.erase("next");
    return answer;
}

std::string Client::read_line() {
    std::string line;
    std::array<char, 65'536> buffer;
    while (!line.ends_with('\n')) {
        const ssize_t size = recv(socket_.get(), buffer.data(), buffer.size(), 0);
        if (size > 0) {
            line.append(buffer.data(), static_cast<std::size_t>(size));
        } else if (size == 0 || errno != EINTR) {
            throw Failure(
                "hoplaxd at {} {}", path_,
                size < 0 && errno == EAGAIN ? "does not answer" : "closed the connection");
        }
    }
    return line;
}

}  // namespace hoplax
