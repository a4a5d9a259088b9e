/*
 * What radio.c asks of a driver, and the state that they share. radio.c checks the arguments, meters what is
 * received and keeps the counters that every driver has. Threads are as in radio.h.
 */
#pragma once

#include <stdatomic.h>

#include "radio/meter.h"
#include "radio/radio.h"

/* The operations from `idle_until` on may be NULL. */
struct radio_ops {
    /* Sets state, description, lockstep and lead. `close` follows even if it fails, once `state` is set. */
    bool (*open)(struct radio *radio, struct error *error);
    void (*close)(struct radio *radio);
    /* Sets the block's time and count. Channels that the station does not receive are NULL. */
    enum radio_status (*receive)(struct radio *radio, const struct rx_buffers *buffers, size_t max_count,
                                 struct radio_block *block, struct error *error);
    /* The span is not empty, and follows the carrier's earlier ones. */
    enum radio_status (*send)(struct radio *radio, unsigned carrier, const struct tx_span *span,
                              struct error *error);
    enum radio_status (*idle_until)(struct radio *radio, unsigned carrier, int64_t time, struct error *error);
    enum radio_status (*end_burst)(struct radio *radio, unsigned carrier, struct error *error);
    void (*interrupt)(struct radio *radio);
    void (*maintain)(struct radio *radio);
    /* Sets rx_gain_db to what the device took. */
    bool (*set_rx_gain)(struct radio *radio, double gain_db, struct error *error);
};

extern const struct radio_ops radio_virtual_ops, radio_remote_ops, radio_uhd_ops, radio_file_ops;

enum { RADIO_RECENT_BURSTS = 32 };

/* Written by the sending thread. The receiving thread reads the times, to leave them out of the levels. */
struct radio_bursts {
    bool open;
    unsigned latest;
    struct {
        _Atomic int64_t start, end;
    } recent[RADIO_RECENT_BURSTS];
};

struct radio {
    const struct radio_ops *ops;
    void *state; /* the driver's */
    struct radio_config config;
    struct radio_params params;
    char name[NAME_SIZE];
    char description[2 * RADIO_TEXT_SIZE];
    bool lockstep;
    unsigned lead;
    atomic_bool interrupted;
    _Atomic uint64_t counters[RADIO_COUNTERS];

    int64_t received_until; /* -1 before the first block */
    struct meter meters[MAX_CARRIERS][MAX_ANTENNAS];
    struct radio_bursts bursts[MAX_CARRIERS];

    _Atomic double rx_gain_db;
    double min_rx_gain_db;
    double wanted_rx_gain_db; /* gain control goes no higher */
    unsigned quiet_rounds;
};

static inline void radio_count(struct radio *radio, enum radio_counter counter, uint64_t amount)
{
    atomic_fetch_add_explicit(&radio->counters[counter], amount, memory_order_relaxed);
}

static inline enum radio_status radio_drop(struct radio *radio, enum radio_counter cause)
{
    radio_count(radio, cause, 1);
    return RADIO_DROPPED;
}

static inline enum radio_status radio_written(struct radio *radio, enum air_write_result result)
{
    if (result == AIR_WRITTEN)
        return RADIO_OK;
    return radio_drop(radio, result == AIR_LATE ? RADIO_TX_LATE : RADIO_TX_TOO_EARLY);
}

/* Allocates zeroed `state`, which radio_close frees. NULL on failure. */
void *radio_new_state(struct radio *radio, size_t size, struct error *error);
/* Whether the station's rate, antennas and carriers are those of an air. */
bool radio_fits_air(const struct radio *radio, const struct air_config *air, struct error *error);
