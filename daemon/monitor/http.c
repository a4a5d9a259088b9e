#include "daemon/monitor/http.h"

#include <arpa/inet.h>
#include <errno.h>
#include <microhttpd.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/util.h"
#include "daemon/monitor/page/page.h"

enum { MAX_CONNECTIONS = 128, IDLE_TIMEOUT_S = 10 };

struct http {
    struct monitor *monitor;
    struct MHD_Daemon *daemon;
    sd_event_source *ready, *timer;
    char url[INET6_ADDRSTRLEN + 24];
};

static void write_live(const struct monitor *monitor, FILE *out)
{
    json_t *report = report_live(monitor);
    json_dumpf(report, out, JSON_COMPACT | REPORT_JSON_FLAGS);
    json_decref(report);
}

/* Each has a fixed text, or else a function that writes it. */
static const struct resource {
    const char *path, *type, *text;
    void (*write)(const struct monitor *monitor, FILE *out);
} resources[] = {
    {"/", "text/html; charset=utf-8", page_index_html, NULL},
    {"/page.css", "text/css", page_page_css, NULL},
    {"/page.js", "text/javascript", page_page_js, NULL},
    {"/live.json", "application/json", NULL, write_live},
    {"/metrics", "text/plain; version=0.0.4; charset=utf-8", NULL, report_metrics},
};

static struct MHD_Response *render(struct monitor *monitor, const struct resource *resource)
{
    if (resource->text)
        return MHD_create_response_from_buffer(strlen(resource->text), (void *)resource->text,
                                               MHD_RESPMEM_PERSISTENT);
    char *body = NULL;
    size_t bytes = 0;
    FILE *out = open_memstream(&body, &bytes);
    if (!out)
        return NULL;
    monitor_update(monitor);
    resource->write(monitor, out);
    struct MHD_Response *response =
        fclose(out) == 0 ? MHD_create_response_from_buffer(bytes, body, MHD_RESPMEM_MUST_COPY) : NULL;
    free(body);
    return response;
}

static enum MHD_Result reply(struct http *http, struct MHD_Connection *connection, unsigned status,
                             const struct resource *resource)
{
    struct MHD_Response *response = render(http->monitor, resource);
    if (!response)
        return MHD_NO;
    MHD_add_response_header(response, "Content-Type", resource->type);
    MHD_add_response_header(response, "Allow", "GET, HEAD");
    MHD_add_response_header(response, "Cache-Control", "no-store");
    MHD_add_response_header(response, "X-Content-Type-Options", "nosniff");
    MHD_add_response_header(response, "Content-Security-Policy", "default-src 'self'; img-src data:");
    const enum MHD_Result result = MHD_queue_response(connection, status, response);
    MHD_destroy_response(response);
    return result;
}

static enum MHD_Result answer(void *context, struct MHD_Connection *connection, const char *url,
                              const char *method, const char *version, const char *upload,
                              size_t *upload_bytes, void **request)
{
    static const struct resource read_only = {.type = "text/plain", .text = "Read-only: use mrbsctl.\n"};
    static const struct resource unknown = {.type = "text/plain", .text = "Not here: try / or /metrics.\n"};
    (void)version;
    (void)upload;
    if (strcmp(method, "GET") != 0 && strcmp(method, "HEAD") != 0)
        return reply(context, connection, MHD_HTTP_METHOD_NOT_ALLOWED, &read_only);
    /* Answering before the request's end would close the connection. */
    if (!*request || *upload_bytes > 0) {
        *request = context;
        *upload_bytes = 0;
        return MHD_YES;
    }
    for (size_t i = 0; i < ARRAY_SIZE(resources); i++) {
        if (strcmp(url, resources[i].path) == 0)
            return reply(context, connection, MHD_HTTP_OK, &resources[i]);
    }
    return reply(context, connection, MHD_HTTP_NOT_FOUND, &unknown);
}

static int run(struct http *http)
{
    MHD_run(http->daemon);
    MHD_UNSIGNED_LONG_LONG wait_ms;
    const bool timed = MHD_get_timeout(http->daemon, &wait_ms) == MHD_YES;
    if (timed)
        sd_event_source_set_time_relative(http->timer, wait_ms * 1000);
    return sd_event_source_set_enabled(http->timer, timed ? SD_EVENT_ONESHOT : SD_EVENT_OFF);
}

static int on_ready(sd_event_source *source, int fd, uint32_t events, void *http)
{
    (void)source;
    (void)fd;
    (void)events;
    return run(http);
}

static int on_timer(sd_event_source *source, uint64_t now_us, void *http)
{
    (void)source;
    (void)now_us;
    return run(http);
}

/* Returns the socket, or -1. The library would bind one itself, but not say why it failed. */
static int listen_on(struct http *http, const struct config_endpoint *endpoint, struct error *error)
{
    const bool v6 = endpoint->family == AF_INET6;
    struct sockaddr_in address4 = {.sin_family = AF_INET, .sin_port = htons((uint16_t)endpoint->port)};
    struct sockaddr_in6 address6 = {.sin6_family = AF_INET6, .sin6_port = address4.sin_port};
    struct sockaddr *address = v6 ? (void *)&address6 : (void *)&address4;
    socklen_t size = v6 ? sizeof address6 : sizeof address4;
    inet_pton(endpoint->family, endpoint->host,
              v6 ? (void *)&address6.sin6_addr : (void *)&address4.sin_addr);
    const int on = 1;
    const int fd = socket(endpoint->family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0 || setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) != 0 ||
        bind(fd, address, size) != 0 || listen(fd, SOMAXCONN) != 0 || getsockname(fd, address, &size) != 0) {
        error_set(error, "http.listen: cannot listen on %s port %u: %s", endpoint->host, endpoint->port,
                  strerror(errno));
        if (fd >= 0)
            close(fd);
        return -1;
    }
    snprintf(http->url, sizeof http->url, v6 ? "http://[%s]:%u/" : "http://%s:%u/", endpoint->host,
             (unsigned)ntohs(v6 ? address6.sin6_port : address4.sin_port));
    return fd;
}

static bool serve(struct http *http, const struct config_endpoint *endpoint, sd_event *loop,
                  struct error *error)
{
    const int fd = listen_on(http, endpoint, error);
    if (fd < 0)
        return false;
    http->daemon = MHD_start_daemon(MHD_USE_EPOLL, 0, NULL, NULL, answer, http, MHD_OPTION_LISTEN_SOCKET, fd,
                                    MHD_OPTION_CONNECTION_LIMIT, (unsigned)MAX_CONNECTIONS,
                                    MHD_OPTION_CONNECTION_TIMEOUT, (unsigned)IDLE_TIMEOUT_S, MHD_OPTION_END);
    const union MHD_DaemonInfo *info =
        http->daemon ? MHD_get_daemon_info(http->daemon, MHD_DAEMON_INFO_EPOLL_FD) : NULL;
    return (info && sd_event_add_io(loop, &http->ready, info->epoll_fd, EPOLLIN, on_ready, http) >= 0 &&
            sd_event_add_time_relative(loop, &http->timer, CLOCK_MONOTONIC, 0, 1, on_timer, http) >= 0) ||
           error_set(error, "http.listen: cannot start the server: out of memory or of file descriptors");
}

struct http *http_start(const struct config_endpoint *endpoint, struct monitor *monitor, sd_event *loop,
                        struct error *error)
{
    struct http *http = calloc(1, sizeof *http);
    if (!http) {
        error_set(error, "http.listen: out of memory");
        return NULL;
    }
    http->monitor = monitor;
    if (serve(http, endpoint, loop, error))
        return http;
    http_stop(http);
    return NULL;
}

void http_stop(struct http *http)
{
    if (!http)
        return;
    sd_event_source_disable_unref(http->ready);
    sd_event_source_disable_unref(http->timer);
    if (http->daemon)
        MHD_stop_daemon(http->daemon);
    free(http);
}

const char *http_url(const struct http *http)
{
    return http->url;
}
