#include "daemon/control/server.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/util.h"

enum { MAX_CLIENTS = 32, SOCKET_MODE = 0660, REAL_DIGITS = 12 };

struct client {
    struct control_server *server;
    sd_event_source *source; /* owns the descriptor; NULL while the place is free */
    uint64_t number;
    char request[REQUEST_MAX_BYTES];
    size_t received;
    char *reply;
    size_t sent;
};

struct control_server {
    char path[CONTROL_PATH_SIZE]; /* once bound */
    control_handler *handler;
    void *context;
    int fd;
    sd_event_source *source;
    uint64_t accepted;
    struct client clients[MAX_CLIENTS];
};

json_t *control_failure(enum exit_status status, const char *message)
{
    json_t *text = json_string(message);
    return json_pack("{so si}", "error", text ? text : json_string("it failed; see the daemon's log"),
                     "status", status);
}

static void hang_up(struct client *client)
{
    sd_event_source_disable_unref(client->source);
    free(client->reply);
    *client = (struct client){0};
}

static void prepare_reply(struct client *client, size_t bytes)
{
    struct request request;
    struct error error;
    json_t *reply = request_parse(&request, client->request, bytes, &error)
                        ? client->server->handler(client->server->context, &request)
                        : control_failure(EXIT_USAGE, error.message);
    client->reply = json_dumps(reply, JSON_COMPACT | JSON_REAL_PRECISION(REAL_DIGITS));
    json_decref(reply);
}

/* Both return false when they are done with the client. */
static bool receive(struct client *client, int fd)
{
    const ssize_t bytes =
        recv(fd, client->request + client->received, sizeof client->request - client->received, 0);
    if (bytes < 0)
        return errno == EAGAIN || errno == EINTR;
    client->received += (size_t)bytes;
    const char *newline = memchr(client->request, '\n', client->received);
    if (!newline && bytes > 0 && client->received < sizeof client->request)
        return true;
    if (client->received > 0)
        prepare_reply(client, newline ? (size_t)(newline - client->request) : client->received);
    return client->reply && sd_event_source_set_io_events(client->source, EPOLLOUT) >= 0;
}

static bool send_reply(struct client *client, int fd)
{
    const size_t left = strlen(client->reply + client->sent);
    const ssize_t bytes = send(fd, client->reply + client->sent, left, MSG_NOSIGNAL);
    if (bytes < 0)
        return errno == EAGAIN || errno == EINTR;
    client->sent += (size_t)bytes;
    return (size_t)bytes < left;
}

static int on_client(sd_event_source *source, int fd, uint32_t events, void *context)
{
    (void)source;
    (void)events;
    struct client *client = context;
    if (!(client->reply ? send_reply(client, fd) : receive(client, fd)))
        hang_up(client);
    return 0;
}

static int on_connection(sd_event_source *source, int listener, uint32_t events, void *context)
{
    (void)events;
    struct control_server *server = context;
    /* cppcheck-suppress nullPointer ; accept4 takes NULL for an address that is not wanted */
    const int fd = accept4(listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (fd < 0)
        return 0;
    /* A free place has number 0. With none, the oldest client makes way, so stalled ones lock nobody out. */
    struct client *client = &server->clients[0];
    for (size_t i = 1; i < MAX_CLIENTS; i++) {
        if (server->clients[i].number < client->number)
            client = &server->clients[i];
    }
    hang_up(client);
    if (sd_event_add_io(sd_event_source_get_event(source), &client->source, fd, EPOLLIN, on_client, client) <
        0) {
        close(fd);
        return 0;
    }
    sd_event_source_set_io_fd_own(client->source, true);
    client->server = server;
    client->number = ++server->accepted;
    return 0;
}

static bool clear_path(const char *path, struct error *error)
{
    struct stat status;
    if (lstat(path, &status) != 0)
        return true;
    if (!S_ISSOCK(status.st_mode))
        return error_set(error, "control.socket: %s exists and is not a socket; give another path", path);
    const int fd = control_connect(path);
    if (fd < 0 && errno == ECONNREFUSED && unlink(path) == 0)
        return true;
    if (fd >= 0)
        close(fd);
    return error_set(error, "control.socket: %s is another daemon's; give another path or station.name",
                     path);
}

static bool listen_on(struct control_server *server, const char *path, sd_event *loop, struct error *error)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    snprintf(address.sun_path, sizeof address.sun_path, "%s", path);
    server->fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (server->fd < 0 || bind(server->fd, (const struct sockaddr *)&address, sizeof address) != 0)
        return error_set(
            error, "control.socket: cannot make %s: %s; give a path in a folder that this user can write",
            path, strerror(errno));
    memcpy(server->path, address.sun_path, sizeof server->path);
    /* Nobody can connect before it listens, so the mode is never too wide. */
    if (chmod(path, SOCKET_MODE) != 0 || listen(server->fd, SOMAXCONN) != 0 ||
        sd_event_add_io(loop, &server->source, server->fd, EPOLLIN, on_connection, server) < 0)
        return error_set(error, "control.socket: cannot listen on %s: %s", path, strerror(errno));
    return true;
}

struct control_server *control_server_start(const char *path, sd_event *loop, control_handler *handler,
                                            void *context, struct error *error)
{
    struct control_server *server = calloc(1, sizeof *server);
    if (!server) {
        error_set(error, "control.socket: out of memory");
        return NULL;
    }
    server->handler = handler;
    server->context = context;
    server->fd = -1;
    if (clear_path(path, error) && listen_on(server, path, loop, error))
        return server;
    control_server_stop(server);
    return NULL;
}

void control_server_stop(struct control_server *server)
{
    if (!server)
        return;
    for (size_t i = 0; i < MAX_CLIENTS; i++)
        hang_up(&server->clients[i]);
    sd_event_source_disable_unref(server->source);
    if (server->path[0])
        unlink(server->path);
    if (server->fd >= 0)
        close(server->fd);
    free(server);
}
