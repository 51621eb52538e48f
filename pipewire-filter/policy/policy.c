#include "policy/turn.h"

void policy_start(struct policy *policy, const struct names *history, const struct enabled *enabled,
                  double now)
{
    memset(policy, 0, sizeof *policy);
    follow_start(&policy->follow, history, enabled);
    policy->default_sink.written_at = policy->default_sink.chosen_at = -INFINITY;
    policy->volume = (struct volume_state){.shown.ears = {1, 1},
                                           .set_at = -INFINITY,
                                           .is_own = enabled->own_volume,
                                           .merge_at = now + RESTORE_SECONDS};
}

struct actions policy_decide(struct policy *policy, const struct snapshot *snapshot, double now)
{
    struct actions actions = {.ask_again_at = INFINITY};
    const struct turn turn = {policy, snapshot, now, &actions};
    follow_decide(&turn);
    default_sink_tidy(&turn);
    volume_decide(&turn);
    return actions;
}
