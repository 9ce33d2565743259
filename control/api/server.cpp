#include "control/api/server.hpp"

#include <boost/asio/posix/stream_descriptor.hpp>
#include <boost/asio/post.hpp>
#include <sys/resource.h>

#include <deque>
#include <list>
#include <map>
#include <utility>

#include "control/api/connection.hpp"
#include "os/error.hpp"

namespace hoplax {

namespace asio = boost::asio;
using Stream = asio::generic::stream_protocol;
using boost::system::error_code;

class Server::Listener : public std::enable_shared_from_this<Listener> {
public:
    Listener(asio::io_context& context, int socket, Protocol protocol)
        : socket_(context, check(fcntl(socket, F_DUPFD_CLOEXEC, 0), "accept clients")),
          pause_(context),
          protocol_(std::move(protocol)) {
        socket_.native_non_blocking(true);
    }

    /// Not by Asio's own accept, which would fail for want of a descriptor though no client waits.
    void await_client() { socket_.async_wait(socket_.wait_read, then(&Listener::accept)); }

    void close_all() {
        for (const auto& client : open_clients()) {
            client->close();
        }
    }

private:
    using Clients = std::vector<std::shared_ptr<Connection>>;

    /// A handler that takes the `step`, unless the server has gone meanwhile.
    std::function<void(error_code)> then(void (Listener::*step)()) {
        return [weak = weak_from_this(), step](error_code) {
            if (const auto self = weak.lock()) {
                (*self.*step)();
            }
        };
    }

    void accept() {
        Descriptor client(accept4(socket_.native_handle(), nullptr, nullptr, SOCK_CLOEXEC));
        if (client) {
            admit(std::move(client));
        } else if (errno != EAGAIN && errno != ECONNABORTED && (errno != EMFILE || !evict())) {
            // The client still waits after such an error, so the loop would spin.
            pause_.expires_after(std::chrono::milliseconds(50));
            pause_.async_wait(then(&Listener::await_client));
            return;
        }
        await_client();
    }

    void admit(Descriptor client) {
        const std::size_t most = leaves_few_descriptors(client) ? 2 : max_clients;
        Stream::socket socket(socket_.get_executor());
        error_code error;
        // The family matters only to sockets that Asio opens itself.
        socket.assign(Stream(AF_UNSPEC, 0), client.get(), error);
        if (error) {
            return;
        }
        client.release();
        const auto connection = std::make_shared<Connection>(
            std::move(socket), protocol_, [weak = weak_from_this()](auto ready) {
                if (const auto self = weak.lock()) {
                    self->queue(std::move(ready));
                }
            });
        clients_.push_back(connection);
        connection->read_request();
        if (open_clients().size() > most) {
            evict(connection.get());
        }
    }

    /// The last ones are for the daemon's own work, and for its other server. Linux always gives
    /// out the lowest that is free.
    static bool leaves_few_descriptors(const Descriptor& client) {
        rlimit limit{};
        return getrlimit(RLIMIT_NOFILE, &limit) == 0 &&
               static_cast<rlim_t>(client.get()) + 32 >= limit.rlim_cur;
    }

    Clients open_clients() {
        Clients open;
        clients_.remove_if([&](const std::weak_ptr<Connection>& client) {
            const auto connection = client.lock();
            const bool is_open = connection && connection->is_open();
            if (is_open) {
                open.push_back(connection);
            }
            return !is_open;
        });
        return open;
    }

    /// Closes a connection of the peer that has the most. Returns false if there is none.
    bool evict(const Connection* newcomer = nullptr) {
        const Clients open = open_clients();
        std::map<std::uint64_t, int> of_party;
        std::map<std::uint64_t, int> of_member;
        for (const auto& client : open) {
            ++of_party[client->peer().party];
            ++of_member[client->peer().member];
        }
        const auto least = std::ranges::min_element(open, {}, [&](const auto& client) {
            return std::tuple(-of_party[client->peer().party], -of_member[client->peer().member],
                              client.get() == newcomer, client->worth());
        });
        if (least != open.end()) {
            (*least)->close();
        }
        return least != open.end();
    }

    void queue(std::shared_ptr<Connection> connection) {
        std::erase_if(waiting_, [](const auto& one) { return !one->is_open(); });
        waiting_.push_back(std::move(connection));
        serve_soon();
    }

    /// One request for each turn of the loop, so that all its other work goes on between them.
    void serve_soon() {
        if (!waiting_.empty() && !std::exchange(is_posted_, true)) {
            asio::post(socket_.get_executor(),
                       std::bind_front(then(&Listener::serve_next), error_code()));
        }
    }

    void serve_next() {
        const auto next = std::move(waiting_.front());
        waiting_.pop_front();
        const auto goes_first = [&](std::uint64_t Peer::*which) {
            return
                [&, which](const auto& one) { return one->peer().*which != next->peer().*which; };
        };
        std::ranges::stable_partition(waiting_, goes_first(&Peer::member));
        std::ranges::stable_partition(waiting_, goes_first(&Peer::party));
        if (next->is_open()) {
            next->serve();
        }
        is_posted_ = false;
        serve_soon();
    }

    asio::posix::stream_descriptor socket_;
    asio::steady_timer pause_;
    Protocol protocol_;
    std::list<std::weak_ptr<Connection>> clients_;
    std::deque<std::shared_ptr<Connection>> waiting_;
    bool is_posted_ = false;
};

Server::Server(EventLoop& loop, int listening_socket, Protocol protocol)
    : listener_(std::make_shared<Listener>(loop.context(), listening_socket, std::move(protocol))) {
    listener_->await_client();
}

Server::~Server() {
    listener_->close_all();
}

}  // namespace hoplax
