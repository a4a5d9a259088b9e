/*
 * Moves timestamped samples to and from the virtual air, a USRP or a recording. Times are counts of samples
 * at the rate asked for, never negative; the first radio_receive tells where they start.
 *
 * One thread receives and one thread sends. Any thread may interrupt, or read counters and levels. Close the
 * radio once both have stopped. The caller owns all sample memory.
 *
 * A lockstep radio has no clock but its user. Asking for samples up to T promises that everything before
 * T + radio_lead() has been sent: so NEVER ASK FOR SAMPLES PAST (time up to which sending is finished) -
 * radio_lead(). Results then do not depend on the host's speed. A span that starts before T is late.
 */
#pragma once

#include "radio/air/hub.h"
#include "radio/config.h"

struct radio_params {
    const char *name; /* the station's, which is its port on the virtual air */
    unsigned rate_hz;
    unsigned antennas;
    double frequency_hz[MAX_CARRIERS];
    bool sends[MAX_CARRIERS], receives[MAX_CARRIERS];
    struct air_hub *hub; /* for `virtual` without `connect`; must outlive the radio */
};

enum radio_status {
    RADIO_OK,
    RADIO_DROPPED,     /* sending: the span was late or too far ahead; it is counted and the radio goes on */
    RADIO_INTERRUPTED, /* radio_interrupt was called */
    RADIO_END,         /* receiving: the recording is over */
    RADIO_FAILED,      /* for good; the error says why */
};

struct radio_block {
    int64_t time; /* of the first sample; never before the end of the previous block */
    size_t count; /* 1 or more */
    int64_t gap;  /* samples lost between the previous block and this one */
};

/* Identifier, name, description. */
#define RADIO_COUNTER_TABLE(X)                                                                             \
    X(RX_SAMPLES, "rx_samples", "Samples received on each channel")                                        \
    X(RX_GAPS, "rx_gaps", "Breaks in the received samples, whatever the cause")                            \
    X(RX_LOST_SAMPLES, "rx_lost_samples", "Samples missing in those breaks")                               \
    X(RX_OVERFLOWS, "rx_overflows", "Times the host did not take samples from the device fast enough")     \
    X(RX_TIME_JUMPS, "rx_time_jumps", "Jumps of the device's timestamps with no overflow to explain them") \
    X(RX_ERRORS, "rx_errors", "Malformed, misaligned or out-of-sequence receive packets")                  \
    X(RX_RESTARTS, "rx_restarts", "Restarts of a stalled receive stream")                                  \
    X(RX_CLIPPED, "rx_clipped", "Received samples at full scale")                                          \
    X(RX_GAIN_CHANGES, "rx_gain_changes", "Changes of the receive gain")                                   \
    X(TX_SAMPLES, "tx_samples", "Samples handed to the radio")                                             \
    X(TX_BURSTS, "tx_bursts", "Bursts begun")                                                              \
    X(TX_LATE, "tx_late", "Spans dropped whole because their time had passed")                             \
    X(TX_TOO_EARLY, "tx_too_early", "Spans dropped whole because their time was too far ahead")            \
    X(TX_DEVICE_LATE, "tx_device_late", "Packets that the device reported as late")                        \
    X(TX_UNDERFLOWS, "tx_underflows", "Times the device ran out of samples within a burst")                \
    X(TX_SEQUENCE_ERRORS, "tx_sequence_errors", "Transmit packets lost between the host and the device")   \
    X(TX_TIMEOUTS, "tx_timeouts", "Sends that the device did not take in time")                            \
    X(TX_UNLOCKED, "tx_unlocked", "Spans dropped because the reference had lost its lock")

enum radio_counter {
#define X(id, name, description) RADIO_##id,
    RADIO_COUNTER_TABLE(X)
#undef X
        RADIO_COUNTERS
};

struct radio_counter_info {
    const char *name, *description;
};

extern const struct radio_counter_info radio_counter_info[RADIO_COUNTERS];

/* Of one receive channel over the latest 20 ms, leaving out the station's own bursts. Full scale is 1. */
struct radio_levels {
    float peak; /* of I or Q */
    float rms;
    float dc;
    float clipped; /* the share of samples at full scale */
};

struct radio;

/* NULL on failure. Nothing is sent until the references and LOs have locked. */
struct radio *radio_open(const struct radio_config *config, const struct radio_params *params,
                         struct error *error);
/* Leaves the transmitter silent. Takes NULL. */
void radio_close(struct radio *radio);

/* Waits for 1 to max_count samples on every antenna of every received carrier. The first call starts them. */
enum radio_status radio_receive(struct radio *radio, const struct rx_buffers *buffers, size_t max_count,
                                struct radio_block *block, struct error *error);
/*
 * Continues the carrier's open burst if the span follows on from it; otherwise ends that and begins another.
 * An empty span only ends the burst. Send a carrier's spans in order of time: one that overlaps is late.
 */
enum radio_status radio_send(struct radio *radio, unsigned carrier, const struct tx_span *span,
                             struct error *error);
/*
 * Promises that no later span on the carrier starts before `time`. Call it after every span, and
 * whenever that time moves on: it ends a burst that nothing can follow on from, and gives continuous
 * transmission its zeros.
 */
enum radio_status radio_idle_until(struct radio *radio, unsigned carrier, int64_t time, struct error *error);
/* Ends the open burst, if any. One that runs dry instead is an underflow. */
enum radio_status radio_end_burst(struct radio *radio, unsigned carrier, struct error *error);
/* Makes waiting and later calls of radio_receive and radio_send return RADIO_INTERRUPTED. */
void radio_interrupt(struct radio *radio);

bool radio_is_lockstep(const struct radio *radio);
/* How many samples before its time a span must be sent. */
unsigned radio_lead(const struct radio *radio);
/* One line for the log: the device, its clock and rate, and any resampling. */
const char *radio_description(const struct radio *radio);
uint64_t radio_counter(const struct radio *radio, enum radio_counter counter);
struct radio_levels radio_levels(const struct radio *radio, unsigned carrier, unsigned antenna);

/*
 * Slow work, for a housekeeping thread to call about ten times a second: gain control, and watching the
 * reference's lock. Does nothing on a radio that has neither.
 */
void radio_maintain(struct radio *radio);
/* From the thread that calls radio_maintain. Fails on a radio with no gain, or outside its range. */
bool radio_set_rx_gain(struct radio *radio, double gain_db, struct error *error);
double radio_rx_gain(const struct radio *radio);

struct radio_delay {
    double samples; /* what remains beyond the configured delay_samples; add it to that setting */
    double snr_db;
};

/*
 * Sends probes and times their return over a cable and attenuator. Needs a radio that sends and receives on
 * carrier 0 and that no other thread is using.
 */
bool radio_measure_delay(struct radio *radio, struct radio_delay *delay, struct error *error);
