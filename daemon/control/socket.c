#include "daemon/control/socket.h"

#include <errno.h>
#include <glob.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/util.h"

#define SYSTEM_FOLDER "/run/mrbs"

enum { REPLY_TIMEOUT_S = 10 };

/* True if it lies where anyone could have made it first. */
static bool own_folder(char folder[PATH_MAX])
{
    const char *service = getenv("RUNTIME_DIRECTORY");
    const char *session = getenv("XDG_RUNTIME_DIR");
    if (service && service[0] == '/') {
        snprintf(folder, PATH_MAX, "%s", service);
    } else if (session && session[0] == '/' && access(session, W_OK) == 0) {
        snprintf(folder, PATH_MAX, "%s/mrbs", session);
    } else if (access("/run", W_OK) == 0) {
        snprintf(folder, PATH_MAX, SYSTEM_FOLDER);
    } else {
        snprintf(folder, PATH_MAX, "/tmp/mrbs-%u", (unsigned)geteuid());
        return true;
    }
    return false;
}

static bool is_ours(const char *folder)
{
    struct stat status;
    return lstat(folder, &status) == 0 && S_ISDIR(status.st_mode) && status.st_uid == geteuid();
}

bool control_default_path(const char *station, char path[CONTROL_PATH_SIZE], struct error *error)
{
    char folder[PATH_MAX];
    const bool shared = own_folder(folder);
    if (mkdir(folder, shared ? 0700 : 0755) != 0 && errno != EEXIST)
        return error_set(error, "control.socket: cannot make %s: %s; give a path", folder, strerror(errno));
    if (shared && !is_ours(folder))
        return error_set(error, "control.socket: %s belongs to another user; give a path", folder);
    if (snprintf(path, CONTROL_PATH_SIZE, "%s/%s.sock", folder, station) >= CONTROL_PATH_SIZE)
        return error_set(error, "control.socket: %s is too long a folder for a socket; give a path", folder);
    return true;
}

int control_connect(const char *path)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    if (snprintf(address.sun_path, sizeof address.sun_path, "%s", path) >= CONTROL_PATH_SIZE) {
        errno = ENAMETOOLONG;
        return -1;
    }
    const int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return -1;
    const struct timeval timeout = {.tv_sec = REPLY_TIMEOUT_S};
    setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout);
    setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof timeout);
    if (connect(fd, (const struct sockaddr *)&address, sizeof address) == 0)
        return fd;
    const int cause = errno;
    close(fd);
    errno = cause;
    return -1;
}

/* Counts the sockets in a folder that a daemon listens on, and lists them. */
static unsigned look_in(const char *folder, const char *station, char path[CONTROL_PATH_SIZE],
                        struct error *list)
{
    char pattern[PATH_MAX + 64];
    snprintf(pattern, sizeof pattern, "%s/%s.sock", folder, station ? station : "*");
    glob_t found = {0};
    unsigned count = 0;
    glob(pattern, 0, NULL, &found);
    for (size_t i = 0; i < found.gl_pathc; i++) {
        const int fd = control_connect(found.gl_pathv[i]);
        if (fd < 0 && errno != EACCES)
            continue;
        if (fd >= 0)
            close(fd);
        const struct error before = *list;
        error_set(list, "%s %s", before.message, found.gl_pathv[i]);
        snprintf(path, CONTROL_PATH_SIZE, "%s", found.gl_pathv[i]);
        count++;
    }
    globfree(&found);
    return count;
}

bool control_find(const char *station, char path[CONTROL_PATH_SIZE], struct error *error)
{
    char own[PATH_MAX];
    const bool trusted = !own_folder(own) || is_ours(own);
    struct error list = {""};
    unsigned count = trusted && strcmp(own, SYSTEM_FOLDER) != 0 ? look_in(own, station, path, &list) : 0;
    if (count == 0)
        count =
            look_in(SYSTEM_FOLDER, station, path, &list) + look_in(SYSTEM_FOLDER "/*", station, path, &list);
    if (count == 0)
        return error_set(error,
                         "no daemon%s%s has a socket in %s or the service's folder; start mrbsd, or give its "
                         "control.socket with --socket",
                         station ? " named " : "", station ? station : "", own);
    return count == 1 || error_set(error, "choose a daemon with --station or --socket:%s", list.message);
}

json_t *control_ask(const char *path, const struct request *request, struct error *error)
{
    const int fd = control_connect(path);
    if (fd < 0) {
        error_set(error, "%s: %s; %s", path, strerror(errno),
                  errno == EACCES ? "join the socket's group" : "check that mrbsd runs with this socket");
        return NULL;
    }
    char *line = request_format(request);
    FILE *in = fdopen(fd, "r");
    const bool sent = line && in && send(fd, line, strlen(line), MSG_NOSIGNAL) == (ssize_t)strlen(line);
    json_t *reply = sent ? json_loadf(in, JSON_DISABLE_EOF_CHECK, NULL) : NULL;
    if (!line)
        error_set(error, "the argument is not UTF-8; use another");
    else if (!reply)
        error_set(error, "%s: no reply came within %d s; see the daemon's log", path, REPLY_TIMEOUT_S);
    free(line);
    if (in)
        fclose(in);
    else
        close(fd);
    return reply;
}
