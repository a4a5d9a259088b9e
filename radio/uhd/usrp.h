/*
 * The inside of the `uhd` driver. driver.c opens and closes it, with control.c, clock.c and frontend.c;
 * receive.c and transmit.c each run on their own thread.
 *
 * Three counts of time meet here. The device counts ticks of its master clock. A device sample is
 * `decimation` ticks. The radio's samples are at the cell's rate, and share time 0 with the device's.
 */
#pragma once

#include <pthread.h>
#include <uhd.h>

#include "radio/driver.h"
#include "radio/resampler.h"
#include "radio/uhd/models.h"

enum { USRP_MAX_CHANNELS = MAX_CARRIERS * MAX_ANTENNAS, USRP_TEXT_SIZE = 320 };
enum usrp_side { USRP_RX, USRP_TX, USRP_SIDES };

struct usrp_channels {
    unsigned count;
    size_t number[USRP_MAX_CHANNELS]; /* UHD's; by carrier, then antenna */
    unsigned carrier[USRP_MAX_CHANNELS];
};

struct usrp_receiver {
    uhd_rx_streamer_handle streamer;
    uhd_rx_metadata_handle metadata;
    struct resampler *resamplers[USRP_MAX_CHANNELS];
    cf32 *raw; /* RESAMPLER_MAX_PUSH samples for each channel */
    bool streaming;
    bool gap_explained;              /* an error or a restart came since the last samples */
    int64_t next;                    /* device sample; -1 before the first */
    int64_t quiet_since, watch_from; /* device samples, -1 while samples come: of the silence, and this try */
    double heard_s;
    int64_t jumps_since; /* device sample */
    unsigned jumps;
};

struct usrp_transmitter {
    uhd_tx_streamer_handle streamer; /* NULL if the carrier is not sent on */
    uhd_async_metadata_handle event;
    struct resampler *resamplers[MAX_ANTENNAS];
    cf32 *staged[MAX_ANTENNAS];
    size_t staged_count;
    bool open;       /* a burst has begun and not ended */
    bool fresh;      /* and the device has none of it yet */
    bool unfinished; /* a send timed out, so the device lacks the last burst's end */
    unsigned timeouts;
    int64_t fed_until, signal_end; /* radio samples, less the delay; zeros lie between the two */
};

struct usrp {
    struct radio *radio;
    uhd_usrp_handle handle;
    pthread_mutex_t control; /* over `handle` while streaming: every call writes its error text */
    char board[RADIO_WORD_SIZE];
    const struct usrp_model *model;
    uint64_t clock_hz;
    double true_clock_hz; /* as read back; a synthesiser can miss by a fraction of a hertz */
    unsigned decimation;
    struct usrp_channels channels[USRP_SIDES];
    bool keyed; /* the amplifier's pins are set up */
    atomic_bool lost, unlocked;

    _Atomic int64_t step;    /* device samples that undo every resetting of the device's time */
    _Atomic int64_t reached; /* a radio sample whose time has come; -1 before the first */
    _Atomic double epoch_s;  /* the host's clock at radio sample 0, or later */

    struct usrp_receiver rx;
    struct usrp_transmitter tx[MAX_CARRIERS];
    int64_t lead_in, tail; /* zeros before and after a burst, in radio samples */
    float tx_scale;
};

struct usrp_time {
    int64_t seconds;
    double fraction;
};

/* control.c */

typedef uhd_error usrp_list_call(uhd_usrp_handle, size_t, uhd_string_vector_handle *);

/* A kind of sensor: the motherboard's, or a channel's. */
struct usrp_sensors {
    usrp_list_call *names;
    uhd_error (*read)(uhd_usrp_handle, const char *, size_t, uhd_sensor_value_handle *);
};

/* Makes UHD's text one line, in place, and returns it. */
const char *usrp_one_line(char text[USRP_TEXT_SIZE]);
/* Call it straight after a call on `handle`. `action` completes "cannot ...". */
bool usrp_check(const struct usrp *usrp, uhd_error code, const char *action, struct error *error);
/* Marks the device as gone and says why. Returns RADIO_FAILED. */
enum radio_status usrp_lose(struct usrp *usrp, const char *reason, struct error *error);
/* Whether a list of UHD's has a name. `list` gets them all, for a message. */
bool usrp_offers(const struct usrp *usrp, usrp_list_call *call, size_t index, const char *name,
                 char list[USRP_TEXT_SIZE]);
/* The sensor must exist. */
bool usrp_read_sensor(const struct usrp *usrp, const struct usrp_sensors *sensors, size_t index,
                      const char *name, bool *value, struct error *error);
/* Waits for a sensor to be true, if the device has it. `remedy` ends the message if it never is. */
bool usrp_await_lock(const struct usrp *usrp, const struct usrp_sensors *sensors, size_t index,
                     const char *name, const char *remedy, struct error *error);

/* clock.c */

/* Reads the master clock back, and chooses the decimation. */
bool usrp_take_clock(struct usrp *usrp, struct error *error);
bool usrp_lock_references(struct usrp *usrp, struct error *error);
bool usrp_set_time(const struct usrp *usrp, struct error *error);
void usrp_watch_reference(struct usrp *usrp);
double usrp_device_rate(const struct usrp *usrp);
/* Between UHD's times and device samples. */
int64_t usrp_sample_at(const struct usrp *usrp, struct usrp_time time);
struct usrp_time usrp_time_of(const struct usrp *usrp, int64_t sample);

/* frontend.c */

void usrp_assign_channels(struct usrp *usrp);
bool usrp_set_up_side(struct usrp *usrp, enum usrp_side side, struct error *error);
bool usrp_set_gain(struct usrp *usrp, enum usrp_side side, double gain_db, struct error *error);
bool usrp_key_amplifier(struct usrp *usrp, struct error *error);
/* Releases the amplifier and turns the transmit gain right down, as far as the device still obeys. */
void usrp_mute(struct usrp *usrp);

/* receive.c and transmit.c. Stop and free each even if opening it failed. */

bool usrp_rx_open(struct usrp *usrp, struct error *error);
void usrp_rx_stop(struct usrp *usrp);
void usrp_rx_free(struct usrp *usrp);
enum radio_status usrp_receive(struct radio *radio, const struct rx_buffers *buffers, size_t max_count,
                               struct radio_block *block, struct error *error);

bool usrp_tx_open(struct usrp *usrp, struct error *error);
void usrp_tx_stop(struct usrp *usrp);
void usrp_tx_free(struct usrp *usrp);
enum radio_status usrp_send(struct radio *radio, unsigned carrier, const struct tx_span *span,
                            struct error *error);
enum radio_status usrp_idle_until(struct radio *radio, unsigned carrier, int64_t until, struct error *error);
enum radio_status usrp_end_burst(struct radio *radio, unsigned carrier, struct error *error);
