/*
 * Serves the live page, its data and the metrics, read-only. It runs within the housekeeping thread's event
 * loop and never blocks on a client. The monitor and the loop must outlive it.
 */
#pragma once

#include <systemd/sd-event.h>

#include "daemon/monitor/monitor.h"

struct http;

/* NULL on failure. */
struct http *http_start(const struct config_endpoint *endpoint, struct monitor *monitor, sd_event *loop,
                        struct error *error);
/* Takes NULL. */
void http_stop(struct http *http);
/* With the port in use. */
const char *http_url(const struct http *http);
