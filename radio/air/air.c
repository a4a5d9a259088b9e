/* Reads and writes the ports of a built air. */
#include <string.h>

#include "base/util.h"
#include "radio/air/state.h"

const struct air_config *air_get_config(const struct air *air)
{
    return &air->config;
}

unsigned air_lead(unsigned rate_hz)
{
    return (unsigned)DIV_CEIL((uint64_t)rate_hz * AIR_TURNAROUND_US, 1000000) + AIR_FILTER_TAPS / 2;
}

int64_t air_port_time(const struct air *air, unsigned port, int64_t air_time)
{
    return air_time + llrint((double)air_time * air->ports[port]->clock_error);
}

int64_t air_time_at_port(const struct air *air, unsigned port, int64_t port_time)
{
    const double clock_error = air->ports[port]->clock_error;
    return port_time - llrint((double)port_time * clock_error / (1 + clock_error));
}

/* Lists the links whose other end may have sent something that arrives within a window. */
static unsigned find_senders(const struct air *air, unsigned number, const struct air_window *window,
                             const struct air_link *senders[AIR_MAX_PORTS])
{
    const struct air_port *port = air->ports[number];
    const int64_t air_time = air_time_at_port(air, number, window->time);
    unsigned found = 0;
    for (unsigned i = 0; i < port->link_count; i++) {
        const struct air_link *link = port->links[i];
        const unsigned other = link->port[link->port[0] == number];
        const int64_t start = air_port_time(air, other, air_time) - (int64_t)link->delay_samples[0];
        struct air_stretch stretches[AIR_EMISSION_BURSTS];
        if (air_emission_find(&air->ports[other]->emissions[window->carrier], start - AIR_MAX_RESPONSE,
                              start + (int64_t)window->count + AIR_MAX_RESPONSE, stretches))
            senders[found++] = link;
    }
    return found;
}

static struct air_window part_of(const struct air_window *window, int64_t start, int64_t end)
{
    struct air_window part = {.carrier = window->carrier, .time = start, .count = (size_t)(end - start)};
    for (unsigned antenna = 0; antenna < MAX_ANTENNAS; antenna++) {
        if (window->samples[antenna])
            part.samples[antenna] = window->samples[antenna] + (start - window->time);
    }
    return part;
}

/* Works a block at a time, so that the sum stays in the first-level cache. */
static void hear(const struct air *air, unsigned number, const struct air_window *window, bool deaf)
{
    const struct air_link *senders[AIR_MAX_PORTS];
    const unsigned sender_count = deaf ? 0 : find_senders(air, number, window, senders);
    const int64_t end = window->time + (int64_t)window->count;
    for (int64_t time = window->time; time < end; time += AIR_BLOCK - time % AIR_BLOCK) {
        struct air_window block = part_of(window, time, MIN(end, time + AIR_BLOCK - time % AIR_BLOCK));
        for (unsigned antenna = 0; antenna < MAX_ANTENNAS; antenna++) {
            const unsigned stream = (number * MAX_CARRIERS + block.carrier) * MAX_ANTENNAS + antenna;
            if (block.samples[antenna])
                air_noise_fill(&air->noise, stream, time, block.samples[antenna], block.count);
        }
        for (unsigned i = 0; i < sender_count; i++) {
            block.end = senders[i]->port[1] == number;
            const struct air_port *sender = air->ports[senders[i]->port[!block.end]];
            air_link_carry(senders[i], &sender->emissions[block.carrier], &block);
        }
        for (unsigned antenna = 0; antenna < MAX_ANTENNAS; antenna++) {
            if (block.samples[antenna])
                air_frontend_receive(&air->ports[number]->frontend, time, block.samples[antenna],
                                     block.count);
        }
    }
}

static void read_carrier(const struct air *air, unsigned number, const struct air_window *window)
{
    const int64_t end = window->time + (int64_t)window->count;
    struct air_stretch own[AIR_EMISSION_BURSTS];
    unsigned left = air_emission_find(&air->ports[number]->emissions[window->carrier],
                                      window->time - air->turnaround, end + air->turnaround, own);
    for (int64_t time = window->time; time < end;) {
        const int64_t deaf_from = left ? own[left - 1].start - air->turnaround : end;
        const bool deaf = deaf_from <= time;
        const int64_t until = deaf ? own[--left].end + air->turnaround : deaf_from;
        const struct air_window part = part_of(window, time, MIN(until, end));
        hear(air, number, &part, deaf);
        time += (int64_t)part.count;
    }
}

void air_read(struct air *air, unsigned port, int64_t time, size_t count, const struct rx_buffers *buffers)
{
    air->ports[port]->read_until = time + (int64_t)count;
    for (unsigned carrier = 0; carrier < air->config.carriers; carrier++) {
        struct air_window window = {.carrier = carrier, .time = time, .count = count};
        bool wanted = false;
        for (unsigned antenna = 0; antenna < air->config.antennas; antenna++) {
            window.samples[antenna] = buffers->samples[carrier][antenna];
            wanted |= window.samples[antenna] != NULL;
        }
        if (wanted)
            read_carrier(air, port, &window);
    }
}

enum air_write_result air_write(struct air *air, unsigned port, unsigned carrier, const struct tx_span *span)
{
    if (span->count == 0)
        return AIR_WRITTEN;
    struct air_port *sender = air->ports[port];
    struct air_emission *emission = &sender->emissions[carrier];
    const int64_t now = sender->read_until;
    if (span->time < now || span->time < air_emission_end(emission))
        return AIR_LATE;
    if ((uint64_t)(span->time - now) + span->count > air->config.max_ahead)
        return AIR_TOO_EARLY;
    const struct air_stretch stretch = {span->time, span->time + (int64_t)span->count};
    if (!air_emission_reserve(emission, &stretch, now - air->memory))
        return AIR_TOO_EARLY;
    for (int64_t time = stretch.start; time < stretch.end; time = air_page_end(&stretch, time)) {
        const size_t count = (size_t)(air_page_end(&stretch, time) - time);
        for (unsigned antenna = 0; antenna < air->config.antennas; antenna++) {
            cf32 *samples = air_emission_samples(emission, antenna, time);
            if (span->samples[antenna])
                memcpy(samples, span->samples[antenna] + (time - span->time), count * sizeof(cf32));
            else
                memset(samples, 0, count * sizeof(cf32));
            air_frontend_send(&sender->frontend, time, samples, count);
        }
    }
    air_emission_publish(emission, &stretch);
    return AIR_WRITTEN;
}

void air_reset_port(struct air *air, unsigned port, int64_t time)
{
    for (unsigned carrier = 0; carrier < air->config.carriers; carrier++)
        air_emission_cut(&air->ports[port]->emissions[carrier], time);
    air->ports[port]->read_until = time;
}
