#pragma once

#include <functional>
#include <memory>
#include <string>

#include "control/api/peer.hpp"
#include "control/event_loop.hpp"

namespace hoplax {

/// Answers requests on a listening stream socket. No client can hold up another, or the loop:
/// peers take turns, a request at a time, and the one with the most connections loses one first.
class Server {
public:
    static constexpr std::size_t max_request = 65'536;
    static constexpr std::size_t max_clients = 64;
    static constexpr std::chrono::seconds patience{10};

    /// Sends the answer. It may be called later, from the loop.
    using Reply = std::function<void(std::string)>;

    struct Request {
        Request(std::string_view its_text, Peer from = Peer::this_process())
            : text(its_text), peer(std::move(from)) {}

        std::string_view text;
        Peer peer;
    };

    struct Protocol {
        /// What ends a request.
        std::string delimiter;
        /// If it throws, that connection is closed.
        std::function<void(const Request& request, Reply reply)> handle;
        /// The answer to a request that is too long.
        std::string refusal;
        /// The connection closes after one answer.
        bool one_request = false;
    };

    Server(EventLoop& loop, int listening_socket, Protocol protocol);
    Server(const Server&) = delete;
    Server& operator=(const Server&) = delete;
    ~Server();

private:
    class Connection;
    class Listener;

    std::shared_ptr<Listener> listener_;
};

}  // namespace hoplax
