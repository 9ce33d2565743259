#include "tests/bench/instructions/profile.hpp"

#include <algorithm>
#include <set>
#include <vector>

#include "os/error.hpp"

namespace hoplax::bench {
namespace {

/// What a function did itself, when called by way of certain others.
struct Context {
    std::string object;
    /// It, its caller, and so on.
    std::vector<std::string> chain;
    std::uint64_t instructions = 0;
};

std::vector<std::string> chain_in(const std::string& name) {
    std::vector<std::string> chain(1);
    for (const char letter : name) {
        if (letter == '\'') {
            chain.emplace_back();
        } else {
            chain.back() += letter;
        }
    }
    return chain;
}

std::vector<Context> contexts_in(std::istream& file) {
    std::vector<Context> contexts;
    std::string object;
    std::uint64_t sum = 0;
    for (std::string line; std::getline(file, line);) {
        if (line.starts_with("ob=")) {
            object = line.substr(line.rfind('/') + 1);
        } else if (line.starts_with("fn=")) {
            contexts.push_back({object, chain_in(line.substr(3))});
        } else if (line.starts_with("calls=")) {
            std::getline(file, line);  // the callee's cost, which has a context of its own
        } else if (!contexts.empty() && line.find_first_of("0123456789+-*") == 0) {
            const std::uint64_t instructions = std::stoull(line.substr(line.find(' ')));
            contexts.back().instructions += instructions;
            sum += instructions;
        } else if (line == fmt::format("totals: {}", sum)) {
            return contexts;
        }
    }
    throw Failure("callgrind's file does not add up to its total");
}

/// What follows `scope` in a function's own name, and not in its return type or parameters.
std::string name_within(const std::string& function, const std::string& scope) {
    std::size_t start = 0;
    int depth = 0;
    for (std::size_t i = 0; i < function.size() && (depth != 0 || function[i] != '('); ++i) {
        depth += function[i] == '<' ? 1 : (function[i] == '>' ? -1 : 0);
        start = depth == 0 && function[i] == ' ' ? i + 1 : start;
    }
    if (function.compare(start, scope.size(), scope) != 0) {
        return {};
    }
    start += scope.size();
    // That is empty for an unnamed namespace, so it gets its bracket.
    return function.substr(start, function.find_first_of("(<[:.", start + 1) - start);
}

/// The innermost caller that is a driver or the benchmark's decides, if there is one.
std::uint64_t& place_of(const Context& context, const std::set<std::string>& of_drivers,
                        Profile& profile) {
    std::string step;
    bool is_in_queue = false;
    for (const std::string& function : context.chain) {
        if (name_within(function, "hoplax::Dataplane::") == "step") {
            break;
        }
        if (!name_within(function, "hoplax::bench::").empty()) {
            return profile.benchmark;
        }
        if (of_drivers.contains(function)) {
            return profile.drivers;
        }
        if (const std::string name = name_within(function, "hoplax::step::");
            !name.empty() && name.front() != '(') {
            step = name;  // the outermost
        }
        is_in_queue |= !name_within(function, "hoplax::Egress::").empty() ||
                       !name_within(function, "hoplax::Shard::").empty();
    }
    if (context.object.starts_with("libc.so") || context.object.starts_with("ld-linux")) {
        return profile.libc;
    }
    if (!step.empty()) {
        return profile.steps[step];
    }
    return is_in_queue ? profile.queue : profile.rest;
}

}  // namespace

std::uint64_t Profile::own() const {
    std::uint64_t sum = queue + rest;
    for (const auto& [name, instructions] : steps) {
        sum += instructions;
    }
    return sum;
}

Profile read_profile(std::istream& file) {
    const std::vector<Context> contexts = contexts_in(file);
    std::set<std::string> of_drivers;
    for (const Context& context : contexts) {
        if (context.object.starts_with("librte_net_")) {
            of_drivers.insert(context.chain.front());
        }
    }
    Profile profile;
    for (const Context& context : contexts) {
        place_of(context, of_drivers, profile) += context.instructions;
    }
    return profile;
}

}  // namespace hoplax::bench
