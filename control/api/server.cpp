#include "control/api/server.hpp"

#include <boost/asio/basic_socket_acceptor.hpp>
#include <boost/asio/generic/stream_protocol.hpp>
#include <boost/asio/read_until.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/write.hpp>

#include <list>

#include "os/error.hpp"

namespace hoplax {

namespace asio = boost::asio;
using Stream = asio::generic::stream_protocol;
using boost::system::error_code;

class Server::Connection : public std::enable_shared_from_this<Connection> {
public:
    Connection(Stream::socket socket, Protocol protocol)
        : socket_(std::move(socket)),
          timer_(socket_.get_executor()),
          protocol_(std::move(protocol)) {}

    void read_request() {
        restart_timer();
        asio::async_read_until(socket_, asio::dynamic_buffer(received_, max_request),
                               protocol_.delimiter,
                               [self = shared_from_this()](error_code error, std::size_t size) {
                                   self->take_request(error, size);
                               });
    }

    void close() {
        error_code ignored;
        socket_.close(ignored);
    }

private:
    void take_request(error_code error, std::size_t size) {
        if (error == asio::error::not_found) {
            answer(protocol_.refusal, true);
        } else if (!error || (error == asio::error::eof && !received_.empty())) {
            const std::string request = received_.substr(0, error ? received_.size() : size);
            received_.erase(0, request.size());
            protocol_.handle(request, [self = shared_from_this()](std::string text) {
                self->answer(std::move(text), self->protocol_.one_request);
            });
        }
    }

    void answer(std::string text, bool is_last) {
        answer_ = std::move(text);
        restart_timer();
        asio::async_write(socket_, asio::buffer(answer_),
                          [self = shared_from_this(), is_last](error_code error, std::size_t) {
                              if (!error && !is_last) {
                                  self->read_request();
                              }
                          });
    }

    void restart_timer() {
        timer_.expires_after(patience);
        timer_.async_wait([weak = weak_from_this()](error_code error) {
            if (const auto self = weak.lock(); self && !error) {
                self->close();
            }
        });
    }

    Stream::socket socket_;
    asio::steady_timer timer_;
    Protocol protocol_;
    std::string received_;
    std::string answer_;
};

struct Server::Listener : std::enable_shared_from_this<Listener> {
    Listener(asio::io_context& context, Protocol given)
        : acceptor(context), protocol(std::move(given)) {}

    void accept() {
        acceptor.async_accept([weak = weak_from_this()](error_code error, Stream::socket socket) {
            if (const auto self = weak.lock()) {
                if (!error) {
                    self->admit(std::move(socket));
                }
                self->accept();
            }
        });
    }

    /// When there are too many, the oldest goes, so that stuck clients cannot lock others out.
    void admit(Stream::socket socket) {
        clients.remove_if([](const auto& client) { return client.expired(); });
        if (clients.size() == max_clients) {
            clients.front().lock()->close();
            clients.pop_front();
        }
        const auto connection = std::make_shared<Connection>(std::move(socket), protocol);
        clients.push_back(connection);
        connection->read_request();
    }

    asio::basic_socket_acceptor<Stream> acceptor;
    Protocol protocol;
    std::list<std::weak_ptr<Connection>> clients;
};

Server::Server(EventLoop& loop, int listening_socket, Protocol protocol)
    : listener_(std::make_shared<Listener>(loop.context(), std::move(protocol))) {
    // The family matters only to sockets that Asio opens itself.
    listener_->acceptor.assign(
        Stream(AF_UNSPEC, 0), check(fcntl(listening_socket, F_DUPFD_CLOEXEC, 0), "accept clients"));
    listener_->accept();
}

Server::~Server() {
    for (const auto& client : listener_->clients) {
        if (const auto connection = client.lock()) {
            connection->close();
        }
    }
}

}  // namespace hoplax
