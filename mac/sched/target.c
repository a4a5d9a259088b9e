#include "mac/sched/state.h"

#define WEAKEST_MEMBER_DB (-4.0F) /* control does not go on slowing down for a member whose link has died */

struct target target_of_node(struct node *node)
{
    const uint64_t sites = cell_server_sites(node->cell);
    return (struct target){
        .node = node,
        .cell = node->cell,
        .station = node->id,
        .control_snr_db = {quality_control_snr_db(&node->quality, DL),
                           quality_control_snr_db(&node->quality, UL)},
        .reach = {sites, node->hears | sites},
    };
}

struct target target_of_members(const struct cell *group, unsigned members, struct node *node)
{
    struct target target = target_of_node(node);
    target.station = group->group_id;
    target.members = (uint16_t)(members & MEMBER_BITS);
    for (unsigned i = 0; i < MAX_GROUP_MEMBERS; i++) {
        if (!(members >> i & 1) || !group->members[i])
            continue;
        const struct target member = target_of_node(group->members[i]);
        target.reach.heard |= member.reach.heard;
        for (unsigned direction = 0; direction < DIRECTIONS; direction++)
            target.control_snr_db[direction] = fminf(
                target.control_snr_db[direction], fmaxf(member.control_snr_db[direction], WEAKEST_MEMBER_DB));
    }
    return target;
}
