/*
 * One port of an air in another process. One thread reads and one writes. Writes wait in the client and leave
 * with the next read, which is the promise that air_seat_advance makes.
 *
 * The air goes on without the port until its first read, and whenever it stays away too long. If the server
 * restarts, the client joins again. Either way times leap forwards, never backwards.
 */
#pragma once

#include "radio/air/air.h"

struct air_client;

enum air_client_result { AIR_CLIENT_READ, AIR_CLIENT_WAITING, AIR_CLIENT_FAILED };

/* A server that is silent for timeout_s, now or later, is lost. NULL on failure. */
struct air_client *air_client_join(const char *endpoint, const char *name, double timeout_s,
                                   struct error *error);
/* Frees the client. Takes NULL. */
void air_client_leave(struct air_client *client);
/* Without `occupied` and `seed`. */
const struct air_config *air_client_config(const struct air_client *client);

/*
 * Reads the next 1 to *count samples, and sets their time and count. After wait_s it returns
 * AIR_CLIENT_WAITING: call it again with the same channels and count.
 */
enum air_client_result air_client_read(struct air_client *client, const struct rx_buffers *buffers,
                                       int64_t *time, size_t *count, double wait_s, struct error *error);
/* As air_write. Before the first read has told the time, every span is too early. */
enum air_write_result air_client_write(struct air_client *client, unsigned carrier,
                                       const struct tx_span *span);
