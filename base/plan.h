/*
 * What the MAC and the PHY say to each other. A plan lists the signals of one subframe, to send or to
 * listen for; the PHY fills in the result of each signal that it listened for. The MAC owns the plan and
 * all payload memory, which stay untouched for the length of the call that takes them.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/burst.h"
#include "base/cell.h"

enum {
    MAX_SIGNALS = 192,
    MAX_CONTROL_BYTES = 127,
    HEADER_BYTES = 3,
    ACK_REGION_PRUS = 3,
    ACK_REGION_CHANNELS = 9,
    RANGING_PRUS = 8,
    RANGING_CODES = 32,
    MAX_RANGING_HITS = 8,
    NO_SOFT_BUFFER = -1,
};

enum signal_kind {
    /* One whole symbol with a cell's reference sequence. Cells send theirs at once; codes separate them. */
    SIGNAL_PREAMBLE,    /* the first symbol of the first DL subframe */
    SIGNAL_EARLY_AMBLE, /* the first symbol of another subframe, for relays to track their parent on */
    SIGNAL_LATE_AMBLE,  /* likewise, the last symbol of a subframe */
    /*
     * HEADER_BYTES that point to the A-MAP, convolutionally coded, in QPSK, 3 dB above nominal. It has a
     * fixed place: PRUs `cell` and `prus - 1 - cell`, without the first and the last symbol.
     */
    SIGNAL_HEADER,
    SIGNAL_CONTROL, /* a convolutionally coded message in one subframe: an A-MAP or a station's report */
    SIGNAL_BURST,   /* turbo coded */
    SIGNAL_TILES,   /* one ACK channel of a region: three tiles, one a PRU, in symbols 1 to 4 */
    SIGNAL_RANGING, /* a code over RANGING_PRUS and a whole subframe, from a station with no advance yet */
};

enum tile_alphabet {
    TILES_CODES,      /* C0 to C7 */
    TILES_AGGREGATED, /* three ACK/NAK bits: one vector on all tiles */
};

struct control_signal {
    uint8_t *payload;
    uint8_t bytes;
    enum modulation modulation;
    uint16_t crc_mask; /* the id of the station or cell that it belongs to */
};

struct burst_signal {
    uint8_t *payload; /* sending NULL sends the pilots alone; receiving writes it, with success or not */
    struct burst_format format;
    struct redundancy redundancy;
    uint16_t scrambling; /* so that a burst is not mistaken for another of its size */
    int16_t soft_buffer; /* receiving: where soft bits are kept between transmissions */
    bool combine;        /* receiving: add to that buffer and do not start it afresh */
};

struct tile_signal {
    uint8_t channel;
    enum tile_alphabet alphabet;
    uint8_t value;   /* sending */
    uint8_t allowed; /* receiving: a bit for each value that can occur */
    /* Sending: 0, or a seed that gives each tile a phase of its own, lest two senders cancel on all three. */
    uint32_t dither;
};

struct ranging_hit {
    uint8_t code;
    int16_t delay_samples;
    float snr_db;
};

struct signal_result {
    bool present; /* something was sent there, going by the pilots or the energy */
    bool ok;      /* the CRC passed; for tiles, ranging and reference symbols, the same as `present` */
    /* Effective Es/N0 of a tone at the sender's power, after receive combining: the SNR at which an AWGN
     * channel would carry as much. For a burst it is that of one stream. */
    float snr_db;
    float two_stream_snr_db; /* reference symbols with two antennas: that of each stream of two */
    float delay_samples;     /* UL control and bursts: how late it came */
    uint8_t value;           /* tiles */
    uint32_t cells_measured; /* reference symbols: a bit for each cell that was looked for this time */
    uint32_t cells_heard;    /* and for each of those that is strong enough to disturb */
};

struct signal {
    enum signal_kind kind;
    enum direction direction;
    uint8_t cell; /* the preamble index of the serving end: it selects pilots and scrambling */
    /* A signal of several subframes is in the plan of its first to be sent, of its last to be received. */
    struct allocation allocation;
    union {
        struct control_signal control; /* also the header */
        struct burst_signal burst;
        struct tile_signal tiles;
        uint8_t ranging_code; /* sending */
    };
    struct signal_result result;
    uint32_t note; /* the MAC's own */
};

struct plan {
    int64_t t; /* the subframe */
    unsigned count;
    struct signal signals[MAX_SIGNALS];
    /* The result of the plan's one SIGNAL_RANGING, when listening. */
    unsigned ranging_hits;
    struct ranging_hit ranging[MAX_RANGING_HITS];
};

/* How a relay or mobile sets its radio link to its parent. The MAC decides it and the PHY applies it. */
struct link_control {
    bool search;         /* drop the timing and look for the cell again */
    int cell;            /* the one to look for, or ANY_CELL for the strongest */
    int advance_samples; /* the UL leaves this much before the DL's timing; a relay's own cell, half of it */
    float ul_power_db;   /* from nominal; at most 0 */
    bool parent_time;    /* a relay's cell keeps its parent's timing, since its mobiles follow the parent's
                            preamble */
};

enum { ANY_CELL = -1 };
