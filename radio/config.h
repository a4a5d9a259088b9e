/* What an operator can set about a radio. Plain values; any thread. An empty string means "not set". */
#pragma once

#include <stdbool.h>

enum { RADIO_TEXT_SIZE = 256, RADIO_WORD_SIZE = 32, RADIO_PATH_SIZE = 4096 };

enum radio_driver { RADIO_VIRTUAL, RADIO_UHD, RADIO_FILE };
enum radio_source { RADIO_SOURCE_INTERNAL, RADIO_SOURCE_EXTERNAL, RADIO_SOURCE_GPSDO };
enum radio_tx_mode { RADIO_TX_BURST, RADIO_TX_CONTINUOUS };
enum radio_lockstep { RADIO_LOCKSTEP_AUTO, RADIO_LOCKSTEP_ON, RADIO_LOCKSTEP_OFF };

struct radio_config {
    enum radio_driver driver;

    /* uhd */
    char args[RADIO_TEXT_SIZE];       /* UHD's device arguments, such as "type=b200" */
    char subdev[RADIO_WORD_SIZE];     /* such as "A:A A:B"; unset keeps the device's own */
    char tx_antenna[RADIO_WORD_SIZE]; /* unset keeps the device's own */
    char rx_antenna[RADIO_WORD_SIZE];
    double tx_gain_db, rx_gain_db;
    bool rx_agc;            /* from rx_gain_db, step the gain down on clipping and back up when quiet */
    double master_clock_hz; /* 0: chosen for the model and the sample rate */
    double lo_offset_hz;    /* moves the LO, and its leakage, this far from the carrier */
    double tx_backoff_db;   /* digital attenuation, 0 or more */
    enum radio_source clock_source;
    enum radio_source time_source;   /* unless internal, device time 0 is a PPS edge */
    double lock_timeout_s;           /* how long to wait for the reference and the LOs to lock */
    char gpio_bank[RADIO_WORD_SIZE]; /* the bank that keys an amplifier */
    unsigned gpio_tx_mask;           /* its pins that are high during a burst; 0: none */
    double gpio_lead_us;             /* how long before a burst's first sample they rise */
    enum radio_tx_mode tx_mode;      /* continuous fills the time between bursts with zeros */
    int delay_samples;               /* how much later than its timestamp a sent sample is received */
    double lead_us;                  /* how long before its time a sample must reach UHD */
    enum radio_lockstep lockstep;    /* auto: on when args has type=virtual */

    /* virtual */
    char connect[RADIO_TEXT_SIZE]; /* the ZeroMQ endpoint of an air in another process */
    char listen[RADIO_TEXT_SIZE];  /* where this process offers its air to others */
    bool paced;                    /* air time never runs ahead of the wall clock */

    /* uhd and virtual: silence from the device, or from the other end of a remote air, that counts as loss */
    double timeout_s;

    /* file */
    char file[RADIO_PATH_SIZE]; /* a SigMF recording: either of its two files, or their common stem */
};

#define RADIO_CONFIG_DEFAULTS                                                                \
    {                                                                                        \
        .driver = RADIO_VIRTUAL, .rx_gain_db = 30, .lock_timeout_s = 10, .gpio_bank = "FP0", \
        .gpio_lead_us = 10, .lead_us = 500, .paced = true, .timeout_s = 3,                   \
    }
