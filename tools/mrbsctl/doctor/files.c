/* The checks that read the host's files. */
#include <dirent.h>
#include <limits.h>
#include <linux/capability.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/util.h"
#include "daemon/config/schema/tables.h"
#include "tools/mrbsctl/doctor/checks.h"

enum {
    LINE_SIZE = 256,
    SOCKET_BUFFER_BYTES = 25000000, /* UHD asks for 20 ms of a 10 Gbit/s link */
    USB_BUFFER_MB = 16,             /* the kernel's default, far above UHD's transfers */
};

#define LIMITS_FILE "/etc/security/limits.d/mrbs.conf"

/* The rest of the first line that starts with `key`, without the blanks around it. */
static bool read_line(const struct patient *patient, const char *path, const char *key, char rest[LINE_SIZE])
{
    char full[2 * PATH_MAX];
    char line[LINE_SIZE];
    snprintf(full, sizeof full, "%s%s", patient->root, path);
    FILE *file = fopen(full, "re");
    bool found = false;
    while (file && !found && fgets(line, sizeof line, file))
        found = strncmp(line, key, strlen(key)) == 0;
    if (file)
        fclose(file);
    if (!found)
        return false;
    const char *start = line + strlen(key) + strspn(line + strlen(key), " \t");
    snprintf(rest, LINE_SIZE, "%.*s", (int)strcspn(start, "\n"), start);
    return true;
}

/* The number that opens that rest: LLONG_MAX for "unlimited", and -1 if there is none. */
static long long read_number(const struct patient *patient, const char *path, const char *key, int base)
{
    char rest[LINE_SIZE];
    char *end;
    if (!read_line(patient, path, key, rest))
        return -1;
    if (strncmp(rest, "unlimited", strlen("unlimited")) == 0)
        return LLONG_MAX;
    const long long number = strtoll(rest, &end, base);
    return end == rest ? -1 : number;
}

/* In a container's user namespace, capabilities do not lift these limits. */
static bool has_capability(const struct patient *patient, unsigned capability)
{
    char map[LINE_SIZE];
    const long long effective = read_number(patient, "/proc/self/status", "CapEff:", 16);
    const bool confined = read_line(patient, "/proc/self/uid_map", "", map) && !strstr(map, " 4294967295");
    return effective > 0 && effective >> capability & 1 && !confined;
}

static enum verdict unreadable(struct finding *finding, const char *path, const char *meaning)
{
    error_set(&finding->found, "%s cannot be read%s", path, meaning);
    return VERDICT_UNKNOWN;
}

enum verdict check_governor(const struct patient *patient, struct finding *finding)
{
    static const char folder[] = "/sys/devices/system/cpu";
    char path[2 * PATH_MAX];
    char slow_governor[LINE_SIZE] = "";
    unsigned cores = 0;
    unsigned slow = 0;
    snprintf(path, sizeof path, "%s%s", patient->root, folder);
    DIR *cpus = opendir(path);
    for (const struct dirent *entry; cpus && (entry = readdir(cpus));) {
        char governor[LINE_SIZE];
        snprintf(path, sizeof path, "%s/%s/cpufreq/scaling_governor", folder, entry->d_name);
        if (!read_line(patient, path, "", governor))
            continue;
        cores++;
        if (strcmp(governor, "performance") != 0 && slow++ == 0)
            memcpy(slow_governor, governor, sizeof governor);
    }
    if (cpus)
        closedir(cpus);
    if (cores == 0) {
        error_set(&finding->found, "this kernel does not set the cores' speed, as in a virtual machine");
        error_set(&finding->remedy, "choose performance in the firmware, or on the machine's own host");
        return VERDICT_UNKNOWN;
    }
    if (slow == 0) {
        error_set(&finding->found, "performance on all %u cores", cores);
        return VERDICT_OK;
    }
    error_set(&finding->found, "%u of %u cores use another, such as %s, and slow down between subframes",
              slow, cores, slow_governor);
    error_set(&finding->remedy, "echo performance | sudo tee %s/cpu*/cpufreq/scaling_governor", folder);
    return VERDICT_WARNING;
}

enum verdict check_priority(const struct patient *patient, struct finding *finding)
{
    /* The radio's threads run one step above the rest. */
    const long needed = strtol(setting_find(&daemon_settings, "threads.priority")->fallback, NULL, 10) + 1;
    const long long limit = read_number(patient, "/proc/self/limits", "Max realtime priority", 10);
    if (limit < 0)
        return unreadable(finding, "/proc/self/limits", "");
    if (limit >= needed || has_capability(patient, CAP_SYS_NICE)) {
        error_set(&finding->found, "this user may use priority %ld", needed);
        return VERDICT_OK;
    }
    error_set(&finding->found, "this user's rtprio limit is %lld, and the daemon asks for %ld", limit,
              needed);
    error_set(&finding->remedy,
              "run mrbsd as the service; or echo \"$USER - rtprio 99\" | sudo tee -a " LIMITS_FILE
              " and log in again");
    return VERDICT_WARNING;
}

enum verdict check_memory_lock(const struct patient *patient, struct finding *finding)
{
    const long long limit = read_number(patient, "/proc/self/limits", "Max locked memory", 10);
    if (limit < 0)
        return unreadable(finding, "/proc/self/limits", "");
    if (limit == LLONG_MAX || has_capability(patient, CAP_IPC_LOCK)) {
        error_set(&finding->found, "this user may lock any amount");
        return VERDICT_OK;
    }
    error_set(&finding->found, "this user's memlock limit is %lld kB, so the daemon may be paged out",
              limit / 1024);
    error_set(&finding->remedy,
              "run mrbsd as the service; or echo \"$USER - memlock unlimited\" | sudo tee -a " LIMITS_FILE
              " and log in again");
    return VERDICT_WARNING;
}

enum verdict check_socket_buffers(const struct patient *patient, struct finding *finding)
{
    const long long receive = read_number(patient, "/proc/sys/net/core/rmem_max", "", 10);
    const long long send = read_number(patient, "/proc/sys/net/core/wmem_max", "", 10);
    if (MIN(receive, send) < 0)
        return unreadable(finding, "/proc/sys/net/core/rmem_max", ", as in a container; look on its host");
    error_set(&finding->found, "up to %lld bytes to receive and %lld to send", receive, send);
    if (MIN(receive, send) >= SOCKET_BUFFER_BYTES)
        return VERDICT_OK;
    error_set(&finding->remedy,
              "for a USRP on Ethernet: sudo sysctl -w net.core.rmem_max=%lld net.core.wmem_max=%lld",
              MAX(receive, SOCKET_BUFFER_BYTES), MAX(send, SOCKET_BUFFER_BYTES));
    return VERDICT_WARNING;
}

enum verdict check_usb_buffers(const struct patient *patient, struct finding *finding)
{
    static const char path[] = "/sys/module/usbcore/parameters/usbfs_memory_mb";
    const long long megabytes = read_number(patient, path, "", 10);
    if (megabytes < 0) {
        error_set(&finding->remedy, "for a B200 or B210: sudo modprobe usbcore");
        return unreadable(finding, path, ", so there is no USB");
    }
    if (megabytes == 0)
        error_set(&finding->found, "transfers have no limit");
    else
        error_set(&finding->found, "transfers may take %lld MB", megabytes);
    if (megabytes == 0 || megabytes >= USB_BUFFER_MB)
        return VERDICT_OK;
    error_set(&finding->remedy, "for a B200 or B210: echo 128 | sudo tee %s", path);
    return VERDICT_WARNING;
}

static bool has_image(const struct patient *patient, const char *name)
{
    const char *const folders[] = {getenv("UHD_IMAGES_DIR"), "/usr/share/uhd/images",
                                   "/usr/local/share/uhd/images"};
    for (size_t i = 0; i < ARRAY_SIZE(folders); i++) {
        char path[2 * PATH_MAX];
        if (!folders[i] || !folders[i][0])
            continue;
        snprintf(path, sizeof path, "%s%s/%s", patient->root, folders[i], name);
        if (access(path, R_OK) == 0)
            return true;
    }
    return false;
}

/* A B2xx is loaded from the host at each start. The networked models keep their own images. */
enum verdict check_images(const struct patient *patient, struct finding *finding)
{
    static const char *const images[] = {"usrp_b200_fw.hex", "usrp_b200_fpga.bin", "usrp_b210_fpga.bin"};
    for (size_t i = 0; i < ARRAY_SIZE(images); i++) {
        if (has_image(patient, images[i]))
            continue;
        error_set(&finding->found, "%s is not in UHD_IMAGES_DIR or /usr/share/uhd/images", images[i]);
        error_set(&finding->remedy, "for a B200 or B210: sudo apt-get install uhd-host && sudo "
                                    "uhd_images_downloader -t b2xx -i /usr/share/uhd/images");
        return VERDICT_WARNING;
    }
    error_set(&finding->found, "the B200's and B210's are installed");
    return VERDICT_OK;
}
