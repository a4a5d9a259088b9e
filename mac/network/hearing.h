/*
 * Who hears whom: the sites near each node, from its surveys, and under a group its member list and
 * designated member, from what each member hears of it. A site counts as near until it is known not to be.
 * The MAC's thread.
 */
#pragma once

#include "mac/network/network.h"

void hearing_next_frame(struct network *network);
void hearing_refresh(struct network *network, struct node *node);
/* One of a group's servers listened for the node in subframe t. */
void hearing_take_member(struct network *network, struct node *node, unsigned member,
                         const struct record *record, int64_t t);
/* The server of a group whose reception sets the node's UL: its designated member, or the parent if better.
 */
unsigned hearing_best_listener(const struct node *node);
/* Whether a group's parent hears the node well enough to take its feedback. */
bool hearing_parent_is_near(const struct node *node);
