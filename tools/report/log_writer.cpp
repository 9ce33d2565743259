#include "text/csv.hpp"
#include "tools/report/log.hpp"

namespace hoplax {

LogWriter::LogWriter(const std::string& path) : file_(path) {
    file_.write("# hoplax-log 1\nflow,seq,sent_ns,received_ns,deadline_ns,size,hops_left\n");
    file_.flush();
}

void LogWriter::arrival(std::string_view flow, const Arrival& arrival) {
    file_.print("{},{},{},{},{},{},{}\n", csv_text(flow), arrival.number,
                arrival.sent.time_since_epoch().count(),
                arrival.received.time_since_epoch().count(),
                arrival.deadline.time_since_epoch().count(), arrival.size,
                arrival.hops_left ? std::to_string(*arrival.hops_left) : "");
}

void LogWriter::sent(std::string_view flow, std::uint64_t packets) {
    file_.print("# sent {} {}\n", csv_word(flow), packets);
}

void LogWriter::clock(std::string_view flow, const ClockOffset& clock) {
    file_.print("# clock {} {} {} {} {}\n", csv_word(flow), clock.at.time_since_epoch().count(),
                clock.offset.count(), clock.drift, clock.bound.count());
}

void LogWriter::overflows(std::uint64_t datagrams) {
    file_.print("# overflows {}\n", datagrams);
}

}  // namespace hoplax
