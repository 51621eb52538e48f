/* All that the policy knows of the world, as plain data. */
#pragma once

#include "policy/names.h"

#define NO_ID UINT32_MAX

enum { MOST_DEVICES = 64, MOST_CHOICES = 16 };

struct volume_pair {
    float ears[EARS];
    bool muted;
};

/* A sink that sound can be sent to. */
struct output {
    struct device *device;
    uint32_t node_id, card_id;
    /* The same for all of a Bluetooth device's profiles, whose sinks differ in name. */
    char key[NODE_NAME_SIZE];
    int priority;
    double settles_at;    /* until then it has only just appeared or changed, with more to come */
    double app_linked_at; /* of the newest app that plays straight to it, or -INFINITY */
    bool available;       /* not a socket with nothing in it */
    bool bluetooth, mono, is_idle, has_volume;
    struct volume_pair volume;   /* of its first two channels, which we play to */
    const struct output *filter; /* the first of the smart filters before it, or NULL */

    /* A chain is a sink that passes its sound on to another. */
    bool is_virtual;
    bool safe;                 /* sound sent there never comes back to an Otolith sink */
    bool has_stray;            /* but it would, by a stream that is about to go */
    const struct output *next; /* leaving out smart filters; or NULL */
    const struct output *end;  /* the one output where it last came out, or NULL */
    bool is_smart;
    bool links_itself;       /* so it may follow the default, to us, and cannot be led */
    bool can_be_led, is_led; /* it follows the default, unless we give it a target */
    uint32_t led_id;         /* the node that takes that target */
};

/* What is not a chain counts as a device, such as a sink that combines several. */
static inline bool output_is_chain(const struct output *output)
{
    return output && (output->end || output->can_be_led || !output->safe);
}

struct outputs {
    struct output list[MOST_DEVICES];
    struct device devices[MOST_DEVICES];
    size_t count;
};

/* By a sink's name or an output's key. NULL if there is none. */
static inline const struct output *outputs_find(const struct outputs *outputs, const char *name)
{
    for (const struct output *each = outputs->list; each < outputs->list + outputs->count; each++)
        if (strcmp(each->key, name) == 0 || strcmp(each->device->name, name) == 0)
            return each;
    return NULL;
}

/* What the module's arguments say. They win over `struct enabled`. */
struct arguments {
    char name[NODE_NAME_SIZE], target[NODE_NAME_SIZE];
    bool fall_back, follow, follow_given;
};

/* What `otolith enable` has said. */
struct enabled {
    bool is_enabled;
    char target[NODE_NAME_SIZE];          /* the default sink at the time, or the one named */
    char previous_choice[NODE_NAME_SIZE]; /* empty if the user had never chosen a default */
    bool named, follow;
    struct names claimed; /* the outputs that Otolith was enabled on */
    bool own_volume; /* the sink had a volume apart from the device's, which is yet to be merged */
};

static inline const char *named_target(const struct arguments *arguments,
                                       const struct enabled *enabled)
{
    return arguments->target[0] || !enabled->named ? arguments->target : enabled->target;
}

/* A change of the user's choice of default sink. */
struct choice {
    char name[NODE_NAME_SIZE]; /* empty if it was cleared */
    bool is_marked;            /* as one of ours */
    bool is_stored;            /* the session manager had it before we or it started */
};

struct snapshot {
    const struct arguments *arguments;
    const struct enabled *enabled;
    struct outputs outputs;
    uint32_t card_ids[MOST_DEVICES];
    size_t card_count;

    bool has_session_manager, has_wireplumber_0_4;
    char default_sink[NODE_NAME_SIZE], chosen_sink[NODE_NAME_SIZE];
    struct choice choices[MOST_CHOICES]; /* since the last decision, in order */
    size_t choice_count;
    bool is_rereading; /* so the two names may be out of date */
    bool other_otolith_is_chosen;
    bool has_apps;          /* some app plays to our sink */
    double apps_stirred_at; /* when an app's format last changed, as it does in a move */

    /* Our own sink. */
    bool is_paused;  /* by `otolith disable` */
    bool has_volume; /* a new sink has none for a moment */
    struct volume_pair volume;
};
