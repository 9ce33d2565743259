#pragma once

#include "tests/support/host.hpp"
#include "tests/support/testing.hpp"

namespace hoplax::test {

/// Chromium with a page open, on a host of its own, worked through its driver.
class Browser {
public:
    explicit Browser(const std::string& page) {
        eventually([&] { return driver_.output().find("success") != std::string::npos; });
        const Json session = ask("", Json::parse(R"({"capabilities": {"alwaysMatch": {
            "goog:chromeOptions": {"args": ["--headless", "--no-sandbox", "--disable-dev-shm-usage",
                "--disable-audio-output", "--autoplay-policy=no-user-gesture-required"]}}}})"));
        if (!session.contains("sessionId")) {
            throw std::runtime_error("Chromium did not start: " + session.dump());
        }
        session_ = '/' + session["sessionId"].get<std::string>();
        ask("/url", {{"url", "file://" + page}});
    }
    Browser(const Browser&) = delete;
    Browser& operator=(const Browser&) = delete;
    ~Browser() { host_.run("curl -sS --noproxy * -X DELETE " + url("")); }

    void set_width(int pixels) { ask("/window/rect", {{"width", pixels}, {"height", 900}}); }

    /// What the script returns.
    Json run(const std::string& script) {
        return ask("/execute/sync", {{"script", script}, {"args", Json::array()}});
    }

private:
    static const Host& with_loopback(const Host& host) {
        host.ip("link set lo up");
        return host;
    }

    std::string url(const std::string& path) const {
        return "http://127.0.0.1:9515/session" + session_ + path;
    }

    Json ask(const std::string& path, const Json& request) {
        return Json::parse(
            run_command({"curl", "-sS", "--noproxy", "*", "--json", request.dump(), url(path)},
                        &host_))["value"];
    }

    Host host_;
    Process driver_{words("chromedriver --port=9515"), &with_loopback(host_)};
    std::string session_;
};

}  // namespace hoplax::test
