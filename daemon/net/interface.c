#include "daemon/net/interface.h"

#include <errno.h>
#include <fcntl.h>
#include <ifaddrs.h>
#include <net/if.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include <linux/if_tun.h>
#include <linux/rtnetlink.h>

static bool refuse(struct error *error, const char *name, const char *action)
{
    const int cause = errno;
    const char *remedy = "check the setting";
    if (cause == EPERM || cause == EACCES)
        remedy = "run as the service or with CAP_NET_ADMIN, or leave net.tun unset";
    else if (cause == EBUSY || cause == EINVAL)
        remedy = "another program or kind of interface may have that name: choose another";
    else if (cause == ENOENT || cause == ENODEV)
        remedy = "load the kernel's tun module";
    return error_set(error, "net.tun: cannot %s %s: %s; %s", action, name, strerror(cause), remedy);
}

static bool has_address(const char *name, const struct ip_address *address)
{
    struct ifaddrs *list;
    if (getifaddrs(&list) != 0)
        return false;
    bool found = false;
    for (const struct ifaddrs *item = list; item; item = item->ifa_next) {
        const void *socket_address = item->ifa_addr;
        if (!socket_address || strcmp(item->ifa_name, name) != 0 ||
            item->ifa_addr->sa_family != (address->version == 4 ? AF_INET : AF_INET6))
            continue;
        const void *bytes = address->version == 4
                                ? (const void *)&((const struct sockaddr_in *)socket_address)->sin_addr
                                : (const void *)&((const struct sockaddr_in6 *)socket_address)->sin6_addr;
        found |= memcmp(bytes, address->bytes, ip_size(address)) == 0;
    }
    freeifaddrs(list);
    return found;
}

/* Sets errno on failure. */
static bool add_address(int netlink, const char *name, const struct ip_subnet *subnet)
{
    const size_t size = ip_size(&subnet->address);
    struct {
        struct nlmsghdr header;
        struct ifaddrmsg body;
        struct rtattr attribute;
        uint8_t address[16];
    } request = {
        .header = {.nlmsg_len = NLMSG_LENGTH(sizeof request.body + RTA_LENGTH(size)),
                   .nlmsg_type = RTM_NEWADDR,
                   .nlmsg_flags = NLM_F_REQUEST | NLM_F_ACK | NLM_F_CREATE},
        .body = {.ifa_family = size == 4 ? AF_INET : AF_INET6,
                 .ifa_prefixlen = (uint8_t)subnet->prefix_bits,
                 .ifa_flags = IFA_F_NODAD,
                 .ifa_index = if_nametoindex(name)},
        .attribute = {.rta_len = RTA_LENGTH(size), .rta_type = IFA_LOCAL},
    };
    memcpy(request.address, subnet->address.bytes, size);
    struct {
        struct nlmsghdr header;
        struct nlmsgerr body;
    } reply;
    if (send(netlink, &request, request.header.nlmsg_len, 0) < 0 ||
        recv(netlink, &reply, sizeof reply, 0) < (ssize_t)sizeof reply)
        return false;
    errno = -reply.body.error;
    return reply.body.error == 0;
}

static bool configure(int netlink, struct ifreq *request, const struct ip_subnets *addresses, unsigned mtu,
                      struct error *error)
{
    const char *name = request->ifr_name;
    if (ioctl(netlink, SIOCGIFMTU, request) != 0 || request->ifr_mtu != (int)mtu) {
        request->ifr_mtu = (int)mtu;
        if (ioctl(netlink, SIOCSIFMTU, request) != 0)
            return refuse(error, name, "set the MTU of");
    }
    if (ioctl(netlink, SIOCGIFFLAGS, request) != 0 || !(request->ifr_flags & IFF_UP)) {
        request->ifr_flags |= IFF_UP;
        if (ioctl(netlink, SIOCSIFFLAGS, request) != 0)
            return refuse(error, name, "bring up");
    }
    for (unsigned i = 0; i < addresses->count; i++) {
        const struct ip_subnet *subnet = &addresses->items[i];
        if (!has_address(name, &subnet->address) && !add_address(netlink, name, subnet))
            return error_set(error, "net.addresses: cannot give %s to %s: %s; it takes CAP_NET_ADMIN%s",
                             ip_format(&subnet->address).text, name, strerror(errno),
                             subnet->address.version == 6 ? ", IPv6 enabled and an MTU of 1280 or more" : "");
    }
    return true;
}

static bool attach(int tun, const char *name, const struct ip_subnets *addresses, unsigned mtu,
                   struct error *error)
{
    struct ifreq request = {.ifr_flags = IFF_TUN | IFF_NO_PI};
    snprintf(request.ifr_name, sizeof request.ifr_name, "%s", name);
    if (ioctl(tun, TUNSETIFF, &request) != 0)
        return refuse(error, name, "create");
    const int netlink = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_ROUTE);
    if (netlink < 0)
        return refuse(error, name, "configure");
    const bool done = configure(netlink, &request, addresses, mtu, error);
    close(netlink);
    return done;
}

int interface_open(const char *name, const struct ip_subnets *addresses, unsigned mtu, struct error *error)
{
    const int tun = open("/dev/net/tun", O_RDWR | O_NONBLOCK | O_CLOEXEC);
    if (tun < 0) {
        refuse(error, name, "open /dev/net/tun for");
        return -1;
    }
    if (attach(tun, name, addresses, mtu, error))
        return tun;
    close(tun);
    return -1;
}
