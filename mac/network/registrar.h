/*
 * The base station's end of every node's PDUs: network entry first, then the node's connection. An entry
 * changes nothing for anyone else until it has proved its key. The MAC's thread.
 */
#pragma once

#include "mac/network/network.h"

/* The bytes of PDU that wait for the node. */
size_t registrar_backlog(const struct node *node);
/* See struct arq_status for `as_of`. */
void registrar_write_pdu(struct node *node, struct stored *entry, int64_t as_of);
/* For a PDU granted for subframe t. It may remove any node, this one too. */
void registrar_read_pdu(struct network *network, struct node *node, const uint8_t *pdu, size_t size,
                        int64_t t);
