/* Where control sockets lie, and a client's side of one. No state; any thread. */
#pragma once

#include <jansson.h>
#include <sys/un.h>

#include "daemon/control/request.h"

enum { CONTROL_PATH_SIZE = sizeof((struct sockaddr_un){0}).sun_path };

/* NAME.sock in this user's run-time folder, which it makes if need be. */
bool control_default_path(const char *station, char path[CONTROL_PATH_SIZE], struct error *error);
/* The default socket of that station or, with NULL, of the one daemon that is running. */
bool control_find(const char *station, char path[CONTROL_PATH_SIZE], struct error *error);
/* A connected descriptor, or -1 and errno. */
int control_connect(const char *path);
/* The daemon's reply, which the caller owns, or NULL. */
json_t *control_ask(const char *path, const struct request *request, struct error *error);
