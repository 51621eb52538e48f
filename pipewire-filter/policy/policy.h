/* Where the sound should go, whether through us, and how loud. docs/desktop.md gives the rules.
 *
 * policy_decide() depends on its arguments alone: this folder has no clock, no file and no
 * PipeWire. Ask it after any change of the snapshot, and at the time that it names. */
#pragma once

#include "policy/snapshot.h"

enum treatment { TREAT_SILENT, TREAT_BINAURAL, TREAT_MONO, TREAT_PLAIN };

/* The pointers are into the snapshot. */
struct actions {
    const struct output *in_use; /* where the default sink's sound ends up, or NULL */
    const struct output *target; /* where our own sound ends up, or NULL */
    const struct output *chain;  /* what it passes on the way, or NULL */
    const struct output *entry;  /* what we link to; NULL until the way is ready */
    enum treatment treatment;
    bool is_in_front; /* our sink is the default, or is about to be */
    bool leads_chain; /* to the target */

    const char *choices[3]; /* to make the user's choice, in turn; "" clears it */
    size_t choice_count;
    bool unpauses;
    uint64_t suspends;                /* a bit for each output */
    const struct output *claims;      /* it counts as enabled from now on */
    const struct output *gives_up_on; /* another program insists on it */
    bool saves_history;

    struct volume_setting {
        const struct output *output;
        struct volume_pair volume;
    } settings[2];
    size_t setting_count;
    bool shows_volume; /* on our sink */
    struct volume_pair volume;
    float gains[EARS]; /* for the engine */
    bool has_merged_own_volume;

    double ask_again_at; /* or INFINITY */
};

/* Each part belongs to the file of its name; the first also to chain.c. */
struct policy {
    struct following {
        struct names history;
        bool has_memory, primed, history_changed;
        char enabled_target[NODE_NAME_SIZE], last_default[NODE_NAME_SIZE];
        struct known {
            char key[NODE_NAME_SIZE];
            uint32_t card_id;
            bool bluetooth, was_headphones;
        } known[MOST_DEVICES];
        size_t known_count;
        bool insisted; /* the user picked Otolith, though there were no headphones */

        struct known in_use;
        bool was_through_us, may_return;
        double login_until, lost_at, quiet_until;
        char target_key[NODE_NAME_SIZE], target_id[DEVICE_ID_SIZE];
        char chain_key[NODE_NAME_SIZE];
        enum treatment treatment;
        bool is_in_front;
        double default_since; /* when our sink became the default, or INFINITY */
        double astray_since;  /* when a chain was first seen not to be where we had led it */
    } follow;

    struct steering {
        unsigned echo_count; /* our choices that have yet to come back */
        double written_at;
        double chosen_at; /* by someone else */
        bool choice_is_ours, has_cleared;
        char behind_us[NODE_NAME_SIZE]; /* the sink that was chosen just before ours */
        char contested[NODE_NAME_SIZE];
        unsigned contests;
        uint32_t used_ids[MOST_DEVICES]; /* the sinks that have been in use since they were idle */
        size_t used_count;
    } default_sink;

    struct volume_state {
        struct volume_pair shown;
        char device_id[DEVICE_ID_SIZE]; /* whose it is */
        double set_at;
        bool is_own; /* it has yet to be merged into the device's */
        double merge_at;
        struct hush {
            char device_id[DEVICE_ID_SIZE]; /* empty unless one is muted for now */
            struct volume_pair volume;      /* what it is to have afterwards */
            double since;
        } hush;
    } volume;
};

/* The sink that smart filters with no target are led to, if our sink is in front. */
static inline const struct output *actions_first_sink(const struct actions *actions)
{
    return actions->chain && !actions->chain->is_smart ? actions->chain : actions->target;
}

/* For each new sink of ours. `history` is what the last one saved. */
void policy_start(struct policy *policy, const struct names *history, const struct enabled *enabled,
                  double now);

struct actions policy_decide(struct policy *policy, const struct snapshot *snapshot, double now);

/* The output that is muted until the apps are back with us, or NULL. A sink that ends meanwhile
 * must give it `volume.hush.volume`. */
const struct output *policy_hushed(const struct policy *policy, const struct snapshot *snapshot);

/* Whether `until` is yet to come. If so, `ask_again_at` is brought forward to it. */
static inline bool waits_until(double until, double now, double *ask_again_at)
{
    if (now < until)
        *ask_again_at = fmin(*ask_again_at, until);
    return now < until;
}
