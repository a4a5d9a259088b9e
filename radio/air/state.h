/* The inside of an air, shared by build.c, which makes it, and air.c, which runs it. */
#pragma once

#include "radio/air/frontend.h"
#include "radio/air/link.h"
#include "radio/air/noise.h"

struct air_port {
    char name[NAME_SIZE];
    double clock_error; /* ppm / 1e6 */
    struct air_frontend frontend;
    _Atomic int64_t read_until;
    struct air_emission emissions[MAX_CARRIERS];
    unsigned link_count;
    struct air_link **links; /* each belongs to the port at its end 0 */
};

struct air {
    struct air_config config;
    int64_t turnaround;
    int64_t memory; /* how far behind a port's reading another may still need its samples */
    unsigned port_count;
    struct air_port *ports[AIR_MAX_PORTS];
    struct air_interpolator *interpolator; /* made for the first link that needs it */
    struct air_noise noise;
};
