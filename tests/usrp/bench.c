#include "tests/usrp/bench.h"

#include <ifaddrs.h>
#include <sys/socket.h>

struct bench bench;
static uint64_t counters[RADIO_COUNTERS];

int bench_check_isolation(UNUSED_STATE)
{
    struct ifaddrs *all = NULL;
    bool networked = getifaddrs(&all) != 0;
    for (const struct ifaddrs *each = all; each; each = each->ifa_next)
        networked |= each->ifa_addr && each->ifa_addr->sa_family == AF_INET;
    freeifaddrs(all);
    if (networked)
        print_error("run this through tests/usrp/isolated\n");
    return -networked;
}

void bench_start(struct air_config air)
{
    bench = (struct bench){.config = RADIO_CONFIG_DEFAULTS};
    rig_start(&bench.rig, air);
    bench.config.driver = RADIO_UHD;
    bench.params = rig_params(&bench.rig, 0);
    bench.usrp = (struct talker){.rig = &bench.rig, .side = 0};
    bench.peer = (struct talker){.rig = &bench.rig, .side = 1, .remotes = 1};
    snprintf(bench.log, sizeof bench.log, "%s/log", bench.rig.folder);
}

void bench_stop(void)
{
    radio_close(bench.usrp.radio);
    rig_stop(&bench.rig);
}

struct radio *bench_try_open(const char *args)
{
    snprintf(bench.config.args, sizeof bench.config.args, "type=virtual,name=a,log=%s,%s%s%s", bench.log,
             args, bench.cabled ? "" : ",air=", bench.cabled ? "" : bench.rig.endpoint);
    bench.usrp.radio = radio_open(&bench.config, &bench.params, &bench.error);
    return bench.usrp.radio;
}

struct radio *bench_open(const char *args)
{
    if (!bench_try_open(args))
        fail_msg("%s: %s", args, bench.error.message);
    return bench.usrp.radio;
}

void bench_run(unsigned frames)
{
    bench.usrp.frames = bench.peer.frames = frames;
    if (!bench.cabled) {
        bench.peer.radio = rig_open(&bench.rig, 1, false);
        talker_start(&bench.peer);
    }
    talker_run(&bench.usrp);
    for (enum radio_counter counter = 0; counter < RADIO_COUNTERS; counter++)
        counters[counter] = radio_counter(bench.usrp.radio, counter);
    radio_close(bench.usrp.radio);
    bench.usrp.radio = NULL;
    if (!bench.cabled)
        talker_join(&bench.peer);
}

uint64_t bench_counter(enum radio_counter counter)
{
    return counters[counter];
}

uint64_t bench_faults(void)
{
    uint64_t sum = 0;
    for (enum radio_counter counter = 0; counter < RADIO_COUNTERS; counter++) {
        if (counter != RADIO_RX_SAMPLES && counter != RADIO_TX_SAMPLES && counter != RADIO_TX_BURSTS)
            sum += counters[counter];
    }
    return sum;
}

void bench_assert_traffic(unsigned from, unsigned to)
{
    if (bench.usrp.status != RADIO_OK)
        fail_msg("%s: %s", bench.config.args, bench.usrp.error.message);
    for (unsigned frame = from; frame < to; frame++) {
        if (!bench.usrp.good[frame] || !bench.peer.good[frame])
            fail_msg("%s: frame %u was not %s exactly", bench.config.args, frame,
                     bench.usrp.good[frame] ? "sent" : "received");
    }
    assert_int_equal(bench.usrp.stray + bench.peer.stray, 0);
}

unsigned bench_logged(const char *words)
{
    FILE *file = fopen(bench.log, "r");
    unsigned count = 0;
    for (char line[256]; file && fgets(line, sizeof line, file);)
        count += strstr(line, words) != NULL;
    if (file)
        fclose(file);
    return count;
}
