#pragma once

#include "tools/testbed/testbed.hpp"

namespace hoplax {

/// Commands of hoplax that run side by side on one machine. If the connection ends, so do they.
class RemoteScript {
public:
    explicit RemoteScript(const TestbedPlan::Machine& machine) : machine_(machine) {}

    /// `input` is lines that start with a digit or a letter.
    void add(const Process::Words& arguments, std::string_view input = {});

    /// The `files` are lines like those, by plain names. The last argument names one of them.
    void add_with_files(Process::Words arguments, const std::map<std::string, std::string>& files);

    /// For `sh`.
    std::string text() const;

private:
    void start(const Process::Words& arguments, std::string_view rest);

    const TestbedPlan::Machine& machine_;
    std::string commands_;
};

/// A script that runs on a machine, through the system's ssh.
class Remote : public Process {
public:
    Remote(const TestbedPlan& plan, const TestbedPlan::Machine& machine, std::string_view script);

    /// Throws, with the machine's name, if it has ended badly.
    void check();

    /// Waits for its end, and gives its output.
    std::string finish(Duration patience);

    /// What it has said on standard error.
    std::string complaints() const;

private:
    std::string login_;
};

}  // namespace hoplax
