#include "control/api/metrics.hpp"

#include "control/api/circuit_metrics.hpp"
#include "control/api/exposition.hpp"
#include "control/daemon.hpp"
#include "control/router.hpp"
#include "os/clock_sync.hpp"

namespace hoplax {
namespace {

void add_waits(Exposition& out, std::string_view name, std::string_view help,
               const std::string& labels, const TimeHistogram& waits) {
    const auto add = [&](const std::string& more, double value, std::string_view suffix) {
        out.add("histogram", name, help, labels + more, value, suffix);
    };
    double below = 0;
    std::size_t bucket = 0;
    // The ticks are 2^-32 s, so these limits, from 15 us to 4 s, fall between two buckets.
    for (int power = 16; power <= 34; power += 2) {
        for (; bucket < TimeBuckets::of(std::int64_t{1} << power); ++bucket) {
            below += static_cast<double>(waits.counts[bucket]);
        }
        add(fmt::format(",le=\"{}\"", std::ldexp(1, power - 32)), below, "_bucket");
    }
    add(",le=\"+Inf\"", static_cast<double>(waits.total()), "_bucket");
    add("", waits.approximate_sum() * 0x1p-32, "_sum");
    add("", static_cast<double>(waits.total()), "_count");
}

void add_interface(Exposition& out, Dataplane& dataplane, const TwinInterface& twin) {
    const PortIndex index = twin.state().port;
    const PortStatus status = dataplane.status_of(twin.state().index);
    const std::string port = metric_label("port", twin.name());
    const auto and_label = [&](std::string_view key, std::string_view value) {
        return port + ',' + metric_label(key, value);
    };
    out.gauge("port_up", "Whether the port is switched on and has a carrier.", port,
              dataplane.port(index).up && twin.state().enabled ? 1 : 0);
    for (std::size_t i = 0; i < stat_texts.size(); ++i) {
        out.count(stat_texts[i].name, stat_texts[i].meaning, port, status.counts.stats[i]);
    }
    for (std::size_t i = 0; i < drop_reasons.size(); ++i) {
        out.count("drops", "Packets dropped.", and_label("reason", drop_reasons[i].name),
                  status.counts.drops[i]);
    }
    for (std::size_t i = 0; i < punt_names.size(); ++i) {
        out.count("to_linux", "Packets handed to Linux.", and_label("reason", punt_names[i]),
                  status.counts.to_linux[i]);
    }
    if (twin.state().vlan != 0) {
        return;  // the queue is its parent's
    }
    if (const auto rate = dataplane.port(index).plan.queue.rate) {
        out.gauge("port_rate_bytes_per_second", "The shaper's rate, on the wire.", port,
                  rate->bits_per_second / 8);
    }
    for (std::size_t i = 0; i < status.classes.size(); ++i) {
        const std::string labels = and_label("class", sched::class_names[i]);
        out.gauge("queue_packets", "Packets waiting.", labels, status.classes[i].packets);
        out.gauge("queue_bytes", "IP bytes waiting.", labels, status.classes[i].bytes);
        add_waits(out, "queue_wait_seconds", "How long sent packets waited.", labels,
                  status.classes[i].waits);
    }
    const bool is_measured = dataplane.port(index).device.layout().measures_ring();
    out.gauge("ring_measured", "Whether the transmit ring is measured, and bounded by time.", port,
              is_measured ? 1 : 0);
    if (is_measured) {
        add_waits(out, "ring_wait_seconds",
                  "The delay of the transmit ring, as each packet found it.", port,
                  status.ring_delays);
    }
}

void add_rules(Exposition& out, const TwinInterface& twin) {
    for (const CountedRule& rule : twin.rules()) {
        std::string labels =
            fmt::format("{},{},{}", metric_label("port", twin.name()),
                        metric_label("kind", rule.kind_name()), metric_label("name", rule.name));
        if (!rule.is_named) {
            // Or a rule that moves to its place would go on with its series, from another count.
            labels += ',' + metric_label("filter", rule.filter);
        }
        out.count("rule_packets", "Packets that the rule matched.", labels, rule.counts.packets);
        out.count("rule_bytes", "Their bytes, without the Ethernet header.", labels,
                  rule.counts.bytes);
        if (rule.kind == CountedRule::Kind::mark) {
            out.count("rule_unmarked", "Packets that the rule could not give the option.", labels,
                      rule.counts.unmarked);
            out.count("rule_late", "Packets that left after the deadline that the rule gave them.",
                      labels, rule.counts.late);
        }
        if (rule.since == Since::rtp) {
            out.count("rule_rtp_timed", "Packets whose deadline counts from their RTP timestamp.",
                      labels, rule.counts.rtp_timed);
            out.add("counter", "rule_rtp_delay_seconds_total",
                    "How long those had been held up when they came.", labels,
                    rule.rtp_delay_seconds());
            out.count("rule_not_rtp", "Packets that the rule matched, and that are not RTP.",
                      labels, rule.counts.not_rtp);
            out.count("rule_rtp_no_room", "Packets whose RTP source found no room in the table.",
                      labels, rule.counts.rtp_no_room);
        }
    }
}

void add_streams(Exposition& out, Daemon& daemon) {
    const streams::Service& service = daemon.streams();
    out.gauge("own_streams", "Streams of this machine's senders.", "",
              service.origins().streams().size());
    for (std::size_t i = 0; i < streams::ignored_names.size(); ++i) {
        out.count("stream_messages_ignored", "Set-up messages that had no effect.",
                  metric_label("reason", streams::ignored_names[i]), service.ignored()[i]);
    }
    const streams::Transit* transit = service.transit();
    if (transit == nullptr) {
        return;
    }
    out.count("streams_admitted", "Streams that this router has admitted.", "",
              transit->admissions());
    for (std::size_t i = 0; i < streams::Refusal::cause_names.size(); ++i) {
        out.count("streams_refused", "Set-ups that this router has refused.",
                  metric_label("cause", streams::Refusal::cause_names[i]), transit->refusals()[i]);
    }
    for (std::size_t i = 0; const streams::Bookings::Link& link : transit->bookings().ports()) {
        const std::string port = metric_label("port", daemon.router()->ports()[i++].config().name);
        out.gauge("streams", "Admitted streams that leave by the port.", port,
                  link.admission.streams());
        out.gauge("reserved_bytes_per_second", "What those have, on the wire.", port,
                  link.reserved().bits_per_second / 8);
        out.add("gauge", "stream_level",
                "Elastic streams are at their least rate at 0, and at their full one at 1.", port,
                link.level);
        if (const auto capacity = link.admission.capacity()) {
            out.gauge("reservable_bytes_per_second", "What streams may have, on the wire.", port,
                      capacity->bits_per_second / 8);
        }
    }
}

std::string metrics_text(Daemon& daemon) {
    Exposition out;
    out.gauge("clock_synchronised", "Whether Linux holds the clock to be synchronised.", "",
              clock_is_synchronised() ? 1 : 0);
    out.gauge("hop_cache_entries", "Hosts in the cache of hop counts.", "",
              daemon.hops().entries().size());
    add_streams(out, daemon);
    if (Router* router = daemon.router()) {
        for (const TwinInterface* twin : router->port_set().interfaces()) {
            add_interface(out, router->dataplane(), *twin);
            add_rules(out, *twin);
        }
        add_circuit_metrics(out, daemon);
        out.gauge("routes", "Prefixes that Linux has routes to.", "",
                  router->mirror().rib().lists().size());
        out.gauge("routes_spilled", "Routes that found the table full.", "",
                  router->mirror().spilled());
        out.count("route_dumps", "Times that all of Linux's routes of a family were read anew.", "",
                  router->route_dumps());
        out.gauge("detour", "Whether forwarded packets go through Linux, to meet its rules.", "",
                  router->detour().empty() ? 0 : 1);
        out.gauge("buffers", "Packet buffers.", "", router->dataplane().buffers().total);
        out.gauge("buffers_in_use", "Packet buffers in queues and in devices' rings.", "",
                  router->dataplane().buffers().in_use);
        out.gauge("warnings", "Standing warnings, which `hoplax show` prints.", "",
                  router->warnings().size());
    }
    return out.text();
}

std::string http_response(std::string_view status, std::string_view body) {
    return fmt::format(
        "HTTP/1.1 {}\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\n"
        "Content-Length: {}\r\nConnection: close\r\n\r\n{}",
        status, body.size(), body);
}

Descriptor listen_on(Endpoint local) {
    Descriptor made(check(socket(domain_of(local.family()), SOCK_STREAM | SOCK_CLOEXEC, 0),
                          "make a TCP socket"));
    set_option(made.get(), SOL_SOCKET, SO_REUSEADDR, 1);
    // The address may be a twin's, which does not exist yet.
    set_option(made.get(), IPPROTO_IP, IP_FREEBIND, 1);
    check(bind_to(made.get(), local), "serve metrics on {}", local.text());
    check(listen(made.get(), SOMAXCONN), "listen on {}", local.text());
    return made;
}

}  // namespace

void MetricsEndpoint::check_is_free(Endpoint local) {
    try {
        listen_on(local);
    } catch (const std::system_error& error) {
        // Whoever checks may have fewer rights than the daemon will.
        if (error.code() != std::errc::permission_denied) {
            throw;
        }
    }
}

MetricsEndpoint::MetricsEndpoint(EventLoop& loop, Endpoint local, Daemon& daemon)
    : socket_(listen_on(local)),
      server_(loop, socket_.get(),
              {.delimiter = "\r\n\r\n",
               .handle =
                   [&daemon](const Server::Request& request, const Server::Reply& reply) {
                       const bool known = request.text.starts_with("GET /metrics ") ||
                                          request.text.starts_with("GET /metrics?");
                       reply(known ? http_response("200 OK", metrics_text(daemon))
                                   : http_response("404 Not Found", "Try GET /metrics\n"));
                   },
               .refusal = http_response("431 Request Header Fields Too Large", ""),
               .one_request = true}) {}

}  // namespace hoplax
