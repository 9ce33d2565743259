/* Linked into l3fwd, which prints no rate of its own: measures what its port 1 sends, and exits. */
#include <pthread.h>
#include <rte_cycles.h>
#include <rte_ethdev.h>
#include <unistd.h>

static uint64_t sent(void) {
    struct rte_eth_stats stats = {0};
    if (rte_eth_dev_is_valid_port(1)) {
        rte_eth_stats_get(1, &stats);
    }
    return stats.opackets;
}

static void* measure(void* unused) {
    (void)unused;
    for (int tries = 0; tries < 100 && sent() == 0; ++tries) {
        usleep(200000);
    }
    const uint64_t before = sent();
    const uint64_t start = rte_get_timer_cycles();
    usleep(700000);
    const double seconds = (double)(rte_get_timer_cycles() - start) / (double)rte_get_timer_hz();
    printf("Mpps %f\n", (double)(sent() - before) / seconds / 1e6);
    fflush(stdout);
    _exit(before == 0);
}

__attribute__((constructor)) static void start_meter(void) {
    pthread_t thread;
    pthread_create(&thread, NULL, measure, NULL);
}
