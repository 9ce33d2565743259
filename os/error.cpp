#include "os/error.hpp"

#include <cstdio>

#include "os/interrupt.hpp"
#include "os/log.hpp"

namespace hoplax {

void flush_standard_output() {
    check(std::fflush(stdout) == 0 ? 0 : -1, "write the result");
    if (std::ferror(stdout) != 0) {  // at an earlier flush
        throw Failure("cannot write all of the result; is the disk full, or the pipe closed?");
    }
}

int exit_status_of(const std::function<void()>& body) {
    try {
        body();
        flush_standard_output();
        return interrupt::has_lost_messages() ? 1 : 0;
    } catch (const InputError& error) {
        log::error("{}", error.what());
        return 2;
    } catch (const std::bad_alloc&) {
        log::error("this machine has too little memory for that");
        return 1;
    } catch (const std::exception& error) {
        log::error("{}", error.what());
        return 1;
    }
}

}  // namespace hoplax
