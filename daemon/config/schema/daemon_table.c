/* The settings of one daemon. The radio's defaults are those of RADIO_CONFIG_DEFAULTS. */
#include <syslog.h>

#include "base/plan.h"
#include "base/util.h"
#include "daemon/config/config.h"
#include "daemon/config/schema/tables.h"
#include "mac/mac.h"

#define FIELD(member) SETTING_FIELD(struct daemon_config, member)
#define GAIN .low = -20, .high = 100, .unit = "dB"

static const struct word sources[] = {{"internal", RADIO_SOURCE_INTERNAL},
                                      {"external", RADIO_SOURCE_EXTERNAL},
                                      {"gpsdo", RADIO_SOURCE_GPSDO},
                                      {0}};

static const struct setting rows[] = {
    {"station.name", &value_name, FIELD(station.name),
     "Names its key, its log entries and its place in a lab.", .derived = "bs, rs1 or ms1 by role"},
    {"station.role", &value_choice, FIELD(station.role), "With a lab, the lab says.", .fallback = "base",
     .words = role_words},
    {"station.cell", &value_whole, FIELD(station.cell),
     "A relay's preamble index, or its group's. Each must have its own.", .derived = "1 for a relay, else 0",
     .high = MAX_CELLS - 1},
    {"station.parent_cell", &value_whole, FIELD(station.parent_cell),
     "The preamble index to enter through; the base station's is 0. Any takes the strongest.",
     .fallback = "any", .high = MAX_CELLS - 1, SETTING_WORDS({"any", ANY_CELL})},
    {"station.group_cell", &value_whole, FIELD(station.group_cell),
     "For a mobile under a group without its own preamble: the group's index.", .fallback = "none",
     .high = MAX_CELLS - 1, SETTING_WORDS({"none", 0})},
    {"station.tproc", &value_whole, FIELD(station.tproc), "A mobile's own Tproc, if longer than the cell's.",
     .fallback = "cell", .low = MIN_TPROC, .high = MAX_TPROC, SETTING_WORDS({"cell", 0})},
    {"station.power_saving", &value_flag, FIELD(station.power_saving),
     "A mobile asks to be awake for one DL and one UL subframe a frame.", .fallback = "false"},

    {"radio.driver", &value_choice, FIELD(radio.driver), "The simulated air, a USRP, or a recording.",
     SETTING_WORDS({"virtual", RADIO_VIRTUAL}, {"uhd", RADIO_UHD}, {"file", RADIO_FILE})},
    {"radio.lab", &value_path, FIELD(lab_path),
     "Virtual only: a lab file. It supplies the other stations, and whatever this file leaves out."},
    {"radio.listen", &value_zeromq, FIELD(radio.listen),
     "Virtual only: where other processes can join this air."},
    {"radio.connect", &value_zeromq, FIELD(radio.connect),
     "Virtual only: the air of another process to join."},
    {"radio.paced", &value_flag, FIELD(radio.paced), "Air time never runs ahead of the wall clock."},
    {"radio.file", &value_path, FIELD(radio.file), "File only: the SigMF recording to replay."},
    {"radio.args", &value_text, FIELD(radio.args),
     "UHD's device arguments. The uhd driver needs a type among them, as in \"type=b200\"."},
    {"radio.subdev", &value_text, FIELD(radio.subdev), "The front ends to use, as in \"A:A A:B\".",
     .derived = "the device's"},
    {"radio.tx_antenna", &value_text, FIELD(radio.tx_antenna), "The connector to send on, as in \"TX/RX\".",
     .derived = "the device's"},
    {"radio.rx_antenna", &value_text, FIELD(radio.rx_antenna), "The connector to receive on, as in \"RX2\".",
     .derived = "the device's"},
    {"radio.tx_gain_db", &value_real, FIELD(radio.tx_gain_db), "The transmitter's gain.", GAIN},
    {"radio.rx_gain_db", &value_real, FIELD(radio.rx_gain_db), "The receiver's gain.", GAIN},
    {"radio.rx_agc", &value_flag, FIELD(radio.rx_agc),
     "Step the receiver's gain down on clipping, and back up when quiet."},
    {"radio.tx_backoff_db", &value_real, FIELD(radio.tx_backoff_db), "Digital attenuation of what is sent.",
     .high = 60, .unit = "dB"},
    {"radio.master_clock", &value_real, FIELD(radio.master_clock_hz),
     "Auto chooses it for the model and the sample rate.", .low = 1e6, .high = 1e9, .unit = "Hz",
     SETTING_WORDS({"auto", 0})},
    {"radio.lo_offset", &value_real, FIELD(radio.lo_offset_hz),
     "Moves the local oscillator, and its leakage, this far from the carrier.", .low = -100e6, .high = 100e6,
     .unit = "Hz"},
    {"radio.clock_source", &value_choice, FIELD(radio.clock_source), "The 10 MHz reference.",
     .words = sources},
    {"radio.time_source", &value_choice, FIELD(radio.time_source),
     "Unless internal, frames align with its pulse per second.", .words = sources},
    {"radio.lock_timeout_s", &value_real, FIELD(radio.lock_timeout_s),
     "How long to wait for the reference and the oscillators to lock.", .low = 0.01, .high = 3600,
     .unit = "s"},
    {"radio.gpio_bank", &value_text, FIELD(radio.gpio_bank), "The GPIO bank that keys an amplifier."},
    {"radio.gpio_tx_mask", &value_whole, FIELD(radio.gpio_tx_mask),
     "Its pins that are high during a burst, as in 0x10.", .high = UINT32_MAX},
    {"radio.gpio_lead_us", &value_real, FIELD(radio.gpio_lead_us), "How long before a burst they rise.",
     .high = 1000, .unit = "us"},
    {"radio.tx_mode", &value_choice, FIELD(radio.tx_mode),
     "Continuous fills the time between bursts with zeros.",
     SETTING_WORDS({"burst", RADIO_TX_BURST}, {"continuous", RADIO_TX_CONTINUOUS})},
    {"radio.delay_samples", &value_whole, FIELD(radio.delay_samples),
     "How much later than its timestamp a sent sample is received.", .low = -10000, .high = 10000},
    {"radio.lead_us", &value_real, FIELD(radio.lead_us), "How long before its time a sample must reach UHD.",
     .high = 100000, .unit = "us"},
    {"radio.lockstep", &value_choice, FIELD(radio.lockstep),
     "The device's time waits for the daemon. Auto: only the virtual USRP's.",
     SETTING_WORDS({"auto", RADIO_LOCKSTEP_AUTO}, {"on", RADIO_LOCKSTEP_ON}, {"off", RADIO_LOCKSTEP_OFF},
                   {"true", RADIO_LOCKSTEP_ON}, {"false", RADIO_LOCKSTEP_OFF})},
    {"radio.timeout_s", &value_real, FIELD(radio.timeout_s),
     "Silence from the device, or from a remote air, that counts as its loss.", .low = 0.01, .high = 3600,
     .unit = "s"},

    {"net.tun", &value_interface, FIELD(net.tun), "The TUN interface to make. It takes CAP_NET_ADMIN.",
     .flags = SETTING_OR_NOTHING},
    {"net.addresses", &value_addresses, FIELD(net.addresses),
     "The interface's addresses. A relay or mobile can send only from these."},
    {"net.mtu", &value_whole, FIELD(net.mtu), "The largest packet, in bytes. IPv6 needs 1280.",
     .fallback = "1500", .low = 576, .high = MAX_PACKET_BYTES},

    {"security.keys", &value_path, FIELD(keys_path), "The file of pre-shared keys. A lab makes its own.",
     .derived = "keys, when any are needed"},

    {"threads.workers", &value_whole, FIELD(threads.workers), "Threads that share the PHY's work.",
     .fallback = "auto", .high = CONFIG_MAX_WORKERS, SETTING_WORDS({"auto", 0})},
    {"threads.priority", &value_whole, FIELD(threads.priority),
     "The SCHED_FIFO priority of the real-time threads; 0 for ordinary scheduling.", .fallback = "50",
     .high = 99},
    {"threads.cpus", &value_cpus, FIELD(threads.cpus), "Where the real-time threads run.",
     .derived = "any; the second of two cores", .high = 1023},

    {"phy.wisdom", &value_path, FIELD(wisdom_path), "Where FFTW's plans are kept between runs.",
     .derived = "in the cache folder"},

    {"log.level", &value_choice, FIELD(log_level), "The least serious messages to log.", .fallback = "info",
     SETTING_WORDS({"error", LOG_ERR}, {"warning", LOG_WARNING}, {"info", LOG_INFO}, {"debug", LOG_DEBUG},
                   {"warn", LOG_WARNING}),
     .flags = SETTING_LIVE},

    {"control.socket", &value_path, FIELD(control_socket), "The Unix socket for mrbsctl.",
     .derived = "in the run-time folder"},

    {"http.listen", &value_endpoint, FIELD(http),
     "Serves the live page and the metrics. Port 0 takes a free one.", .fallback = "127.0.0.1:8216"},
};

const struct setting_table daemon_settings = {rows, ARRAY_SIZE(rows)};
