/* A desktop on a fake clock, for the policy: devices, a session manager, and the messages between
 * those and the sink, which take time and can be lost. */
#pragma once

#include "policy/policy.h"

/* The laptop is always there. The last four are chains: one that plays to our sink, a filter that
 * follows the default, one with a target of its own, and one that relinks itself to each default,
 * as EasyEffects does. */
enum { LAPTOP, USB, BUDS, DOCK, TV, DAC, EFFECTS, FOLLOWER, FIXED, EASY, DEVICES };
enum { NOWHERE = -1, OUR_SINK = DEVICES };
enum { MOST_MESSAGES = 256 };

#define US "otolith"

struct hardware {
    bool has_card[DEVICES], has_sink[DEVICES], is_settled[DEVICES];
    bool jack, hands_free;
    float volumes[DEVICES];
    bool is_muted[DEVICES];
    int leads_to[DEVICES], pins[DEVICES], fixed_target;
};

struct message {
    enum { HARDWARE, DEFAULT, CHOICE, PIN, REREADING, REREAD, VOLUME } kind;
    double due;
    struct hardware hardware;
    const char *name, *default_sink;
    bool flag; /* the choice is marked, more come with it, or the device is muted */
    int device, target;
    float volume;
};

struct mail {
    struct message messages[MOST_MESSAGES];
    size_t first, count;
};

struct world {
    double now, longest_delay_seconds, loss_share; /* of the echoes and the news of the default */
    uint64_t random;
    struct arguments arguments;
    struct enabled enabled;
    struct mail to_sink, to_daemon;
    const char *insists_on; /* another program, whenever our sink is chosen */

    /* As things are. */
    struct hardware hardware;
    const char *default_sink, *choices[MOST_NAMES]; /* the latest first; NULL past the oldest */
    bool is_marked;
    double reread_at;

    /* As the sink knows them. */
    struct hardware known;
    double born_at[DEVICES];
    int last_ends[DEVICES], pins[DEVICES];
    bool heard_marked;
    struct snapshot snapshot;
    struct policy policy;
    struct actions actions;
    struct names saved_history;
    unsigned writes, decisions;
};

/* A laptop's loudspeakers are the user's choice, and Otolith is enabled but not yet started. */
struct world *world_create(bool has_wireplumber_0_4, uint64_t seed);
void world_start_sink(struct world *world);

/* The index of a device, by its sink's name in any profile; or -1. */
int device_called(const char *name);
const char *world_sink_name(const struct hardware *hardware, int device);
bool world_is_headphones(const struct hardware *hardware, int device);

/* Plugs it in or out. For the laptop, that is its jack. */
void world_toggle(struct world *world, int device);

/* Takes the Bluetooth sink away, or brings that of the other profile. */
void world_toggle_profile(struct world *world);

/* From a menu. Returns whether that changed anything. */
bool world_choose(struct world *world, const char *name, bool news_is_lost);
void world_retarget(struct world *world, int device); /* the chain with a target of its own */
void world_set_volume(struct world *world, int device, float volume);

/* Every decision is checked: no loop, and no binaural sound for loudspeakers unless asked for. */
void world_decide(struct world *world);
void world_run(struct world *world, double seconds);

/* Runs until nothing more will happen, which must be soon. */
void world_settle(struct world *world);

/* The way of an app that follows the default. It fails the test if that is a loop. */
struct way {
    int device; /* or NOWHERE */
    bool through_us, passes[DEVICES];
};

struct way world_way(const struct world *world);
