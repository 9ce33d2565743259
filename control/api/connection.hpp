#pragma once

#include <boost/asio/generic/stream_protocol.hpp>
#include <boost/asio/read_until.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/write.hpp>

#include "control/api/server.hpp"
#include "os/log.hpp"

namespace hoplax {

/// One client of a Server. It lives for as long as a read, a write or an answer is under way.
class Server::Connection : public std::enable_shared_from_this<Connection> {
public:
    using Socket = boost::asio::generic::stream_protocol::socket;
    using error_code = boost::system::error_code;
    /// Told of each whole request, which then waits for `serve`.
    using Ready = std::function<void(std::shared_ptr<Connection>)>;

    Connection(Socket socket, Protocol protocol, Ready ready)
        : peer_(Peer::of(socket.native_handle())),
          socket_(std::move(socket)),
          timer_(socket_.get_executor()),
          protocol_(std::move(protocol)),
          ready_(std::move(ready)) {}

    void read_request() {
        is_busy_ = false;
        restart_timer(patience);
        boost::asio::async_read_until(
            socket_, boost::asio::dynamic_buffer(received_, max_request), protocol_.delimiter,
            [self = shared_from_this()](error_code error, std::size_t size) {
                self->take_request(error, size);
            });
    }

    void serve() {
        try {
            protocol_.handle({request_, peer_}, [self = shared_from_this()](std::string text) {
                self->answer(std::move(text), self->protocol_.one_request);
            });
        } catch (const std::exception& error) {
            log::error("a request could not be answered: {}", error.what());
            close();
        }
    }

    void close() {
        error_code ignored;
        socket_.close(ignored);
    }

    bool is_open() const { return socket_.is_open(); }
    const Peer& peer() const { return peer_; }

    /// One that has asked nothing is missed less, and then one that has long been as it is.
    auto worth() const { return std::pair(is_busy_, since_); }

private:
    void take_request(error_code error, std::size_t size) {
        if (error == boost::asio::error::not_found) {
            answer(protocol_.refusal, true);
        } else if (!error || (error == boost::asio::error::eof && !received_.empty())) {
            request_ = received_.substr(0, error ? received_.size() : size);
            received_.erase(0, request_.size());
            is_busy_ = true;
            restart_timer(3 * patience);  // it is the daemon that takes this time
            ready_(shared_from_this());
        }
    }

    void answer(std::string text, bool is_last) {
        answer_ = std::move(text);
        restart_timer(patience);
        boost::asio::async_write(
            socket_, boost::asio::buffer(answer_),
            [self = shared_from_this(), is_last](error_code error, std::size_t) {
                if (!error && !is_last) {
                    self->read_request();
                }
            });
    }

    void restart_timer(std::chrono::seconds time) {
        since_ = std::chrono::steady_clock::now();
        timer_.expires_after(time);
        timer_.async_wait([weak = weak_from_this()](error_code error) {
            if (const auto self = weak.lock(); self && !error) {
                self->close();
            }
        });
    }

    Peer peer_;
    Socket socket_;
    boost::asio::steady_timer timer_;
    Protocol protocol_;
    Ready ready_;
    bool is_busy_ = false;
    std::chrono::steady_clock::time_point since_;
    std::string received_;
    std::string request_;
    std::string answer_;
};

}  // namespace hoplax
