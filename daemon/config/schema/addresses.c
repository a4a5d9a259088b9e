/* Values that are IP addresses. */
#include <arpa/inet.h>
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/config/config.h"
#include "daemon/config/schema/setting.h"

static bool read_number(const char *text, unsigned long most, unsigned *number)
{
    char *end;
    const unsigned long read = strtoul(text, &end, 10);
    *number = (unsigned)read;
    return isdigit((unsigned char)*text) && !*end && read <= most;
}

static bool read_host(const char *text, size_t length, struct config_address *address)
{
    char host[INET6_ADDRSTRLEN] = "";
    if (length >= sizeof host)
        return false;
    memcpy(host, text, length);
    address->family = strchr(host, ':') ? AF_INET6 : AF_INET;
    address->prefix_bits = address->family == AF_INET6 ? 128 : 32;
    return inet_pton(address->family, host, address->bytes) == 1;
}

static bool parse_address(const struct setting *setting, const char *text, void *value, struct error *cause)
{
    (void)setting;
    struct config_addresses *addresses = value;
    struct config_address address = {0};
    const size_t length = strcspn(text, "/");
    if (!read_host(text, length, &address))
        return error_set(cause, "is not an IP address");
    if (text[length] && !read_number(text + length + 1, address.prefix_bits, &address.prefix_bits))
        return error_set(cause, "has no valid prefix length after the slash");
    if (addresses->count == CONFIG_MAX_ADDRESSES)
        return error_set(cause, "makes more than %d addresses", CONFIG_MAX_ADDRESSES);
    addresses->items[addresses->count++] = address;
    return true;
}

static json_t *addresses_json(const struct setting *setting, const void *value)
{
    (void)setting;
    const struct config_addresses *addresses = value;
    json_t *array = json_array();
    for (unsigned i = 0; i < addresses->count; i++) {
        const struct config_address *address = &addresses->items[i];
        char host[INET6_ADDRSTRLEN];
        inet_ntop(address->family, address->bytes, host, sizeof host);
        json_array_append_new(array, json_sprintf("%s/%u", host, address->prefix_bits));
    }
    return array;
}

const struct value_type value_addresses = {parse_address, addresses_json,
                                           .allowed = "addresses, as in [\"10.16.0.1/24\", \"fd16::1/64\"]",
                                           .list = true};

static bool parse_endpoint(const struct setting *setting, const char *text, void *value, struct error *cause)
{
    static const struct word off[] = {{"off", 0}, {"false", 0}, {"none", 0}, {"", 0}, {0}};
    struct config_endpoint endpoint;
    memset(&endpoint, 0, sizeof endpoint);
    if (!word_find(off, text)) {
        const char *colon = strrchr(text, ':');
        if (!read_number(colon ? colon + 1 : text, UINT16_MAX, &endpoint.port))
            return error_set(cause, "does not end with a port from 0 to 65535");
        if (!colon || strncasecmp(text, "localhost:", strlen("localhost:")) == 0) {
            text = "127.0.0.1:";
            colon = strchr(text, ':');
        }
        const size_t brackets = *text == '[' && colon[-1] == ']';
        struct config_address address;
        if (!read_host(text + brackets, (size_t)(colon - text) - 2 * brackets, &address) ||
            (address.family == AF_INET6 && !brackets))
            return error_set(cause, "has no numeric address before the port");
        endpoint.family = address.family;
        inet_ntop(address.family, address.bytes, endpoint.host, sizeof endpoint.host);
    }
    memcpy(value, &endpoint, setting->size);
    return true;
}

static json_t *endpoint_json(const struct setting *setting, const void *value)
{
    (void)setting;
    const struct config_endpoint *endpoint = value;
    if (!endpoint->family)
        return json_string("off");
    return json_sprintf(endpoint->family == AF_INET6 ? "[%s]:%u" : "%s:%u", endpoint->host, endpoint->port);
}

const struct value_type value_endpoint = {
    parse_endpoint, endpoint_json,
    .allowed = "\"ADDRESS:PORT\", \"[IPV6]:PORT\", a port on 127.0.0.1, or \"off\""};
