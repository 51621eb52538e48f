/* What the policy's files share: one decision in the making, and every time that it waits. */
#pragma once

#include "policy/policy.h"

/* A card that changes its profile takes its sink away and brings another. Bluetooth is slow at
 * that, and WirePlumber 0.5 waits as long for it. */
#define CARD_GRACE_SECONDS 0.5
#define BLUETOOTH_GRACE_SECONDS 2.0
/* Once the headphones have gone, it is for the session manager to say when apps reach the
 * loudspeakers: it may pause them first. Only those still with us after this are played there. */
#define QUIET_SECONDS 2.0
/* The devices that the session manager finds as it starts have not just been plugged in. */
#define LOGIN_SECONDS 3.0
/* A choice of ours that has not come back by then never will. */
#define CHOICE_ECHO_SECONDS 2.0
/* Nobody picks the same device from a menu this often. A program that does so wins. */
#define CONTEST_SECONDS 0.25
/* The apps have been moved once none has changed for the first of these. */
#define MOVE_SECONDS 0.1
#define LONGEST_MOVE_SECONDS 0.4
/* Headphones are muted for no longer than this while the apps are away from us. */
#define LONGEST_HUSH_SECONDS 2.0
/* A chain that has not gone where we led it by then is left out. */
#define LEAD_SECONDS 1.0
/* A program that follows the default by itself has done so by then. */
#define FOLLOW_SECONDS 0.3
/* The device reports each step of a moving slider late. Showing those would drag it back. */
#define VOLUME_ECHO_SECONDS 0.4
/* The session manager restores a sink's stored volume as soon as it sees the sink. */
#define RESTORE_SECONDS 1.0

struct turn {
    struct policy *policy;
    const struct snapshot *seen;
    double now;
    struct actions *actions;
};

static inline bool turn_waits_until(const struct turn *turn, double until)
{
    return waits_until(until, turn->now, &turn->actions->ask_again_at);
}

static inline bool is_us(const struct turn *turn, const char *name)
{
    return strcmp(name, turn->seen->arguments->name) == 0;
}

static inline const struct output *find(const struct turn *turn, const char *name)
{
    return outputs_find(&turn->seen->outputs, name);
}

#define FOR_EACH_OUTPUT(each, turn)                                                                \
    for ((each) = (turn)->seen->outputs.list;                                                      \
         (each) < (turn)->seen->outputs.list + (turn)->seen->outputs.count; (each)++)

/* An entry of the history is one of these, and an output's key after the first two. */
#define CHOSEN "chosen "   /* by the user; it counts while the output is there */
#define PLUGGED "plugged " /* it counts while the output is headphones */
#define ANY_HEADPHONES "otolith"

static inline bool is_chosen(const char *entry)
{
    return strncmp(entry, CHOSEN, strlen(CHOSEN)) == 0;
}

static inline const struct output *output_of(const struct turn *turn, const char *entry)
{
    const char *space = strchr(entry, ' ');
    return space ? find(turn, space + 1) : NULL;
}

/* chain.c. The chain that the user has put before a device, or NULL. */
const struct output *chain_for(const struct turn *turn, const struct output *device);

/* Whether it plays to our sink whatever we do, so that we can only stand behind it. */
static inline bool chain_is_in_front(const struct output *chain)
{
    return chain && !chain->safe && !chain->can_be_led;
}

/* Fills in the way to the target, by that chain if it can be used. The chain may be NULL. */
void chain_route(const struct turn *turn, const struct output *chain, bool may_lead);

/* follow.c. Fills in the output in use, the target and its treatment. */
void follow_start(struct following *state, const struct names *history,
                  const struct enabled *enabled);
void follow_decide(const struct turn *turn);

/* Whether it keeps our sink in front of the target. */
bool follow_steers(const struct turn *turn);

/* default_sink.c. Says whether a choice is someone else's. Ask once for each. */
bool default_sink_hear(const struct turn *turn, const struct choice *choice);

/* Makes `output` the default, or our sink in front of it. Returns whether our sink is to be. */
bool default_sink_steer(const struct turn *turn, const struct output *output, bool through_us);

/* Whether someone has just chosen `output`, and we are to take the default back. */
bool default_sink_is_taken(const struct turn *turn, const struct output *output);

/* Whether our sink is the default, and no app is still on its way to it. */
bool default_sink_is_back(const struct turn *turn);

/* Whether we have just given the default away, and apps may still be with us. */
bool default_sink_is_leaving(const struct turn *turn);

/* Tends the sinks that the sound has left. */
void default_sink_tidy(const struct turn *turn);

/* volume.c */
void volume_decide(const struct turn *turn);
