/* What a lab file implies for the air and for each station. No state; any thread. */
#pragma once

#include "daemon/config/lab.h"
#include "mac/mac.h"

/*
 * The lab's air, in which port i is station i and every change of SNR is already scheduled. A step covers at
 * most a frame. NULL on failure; the caller destroys it.
 */
struct air *lab_air_create(const struct lab_config *lab, struct error *error);

/* A group as the MAC takes it. */
struct relay_group lab_relay_group(const struct config_group *config);

/* Everything but `host`. The entropy comes from the lab's seed, so it is fit for the virtual air only. */
void lab_mac_setup(const struct lab_config *lab, unsigned station, struct mac_setup *setup);

/* The key that station `holder` has for the one named, made from the seed. False for an unknown name. */
bool lab_find_key(const struct lab_config *lab, unsigned holder, const char *name, uint8_t key[KEY_BYTES]);

/* The station's addresses from the file, after one in 198.18.0.0/15 if the file gives it none for IPv4. */
struct address_list lab_addresses(const struct lab_config *lab, unsigned station);
