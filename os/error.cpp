#include "os/error.hpp"

#include <cstdio>

#include "os/log.hpp"

namespace hoplax {

int exit_status_of(const std::function<void()>& body) {
    try {
        body();
        check(std::fflush(stdout) == 0 ? 0 : -1, "write the result");
        return 0;
    } catch (const InputError& error) {
        log::error("{}", error.what());
        return 2;
    } catch (const std::exception& error) {
        log::error("{}", error.what());
        return 1;
    }
}

}  // namespace hoplax
