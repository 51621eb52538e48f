/* A desktop on a fake clock, for the policy: devices, a session manager, and the messages between
 * those and the sink, which take time and can be lost. */
#pragma once

#include "policy/policy.h"

/* The last leads back to our sink. The laptop is always there. */
enum { LAPTOP, USB, BUDS, DOCK, TV, DAC, EFFECTS, DEVICES };
enum { MOST_MESSAGES = 256 };

#define US "otolith"

struct hardware {
    bool has_card[DEVICES], has_sink[DEVICES], is_settled[DEVICES];
    bool jack, hands_free;
    float volumes[DEVICES];
    bool is_muted[DEVICES];
};

struct message {
    enum { HARDWARE, DEFAULT, CHOICE, PRIORITY, REREADING, REREAD, VOLUME } kind;
    double due;
    struct hardware hardware;
    const char *name, *default_sink;
    bool flag; /* the choice is marked, the priority is at the top, or the device is muted */
    int device;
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
    bool is_marked, has_top_priority;
    double reread_at;

    /* As the sink knows them. */
    struct hardware known;
    double born_at[DEVICES];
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
int world_priority(int device);

/* Plugs it in or out. For the laptop, that is its jack. */
void world_toggle(struct world *world, int device);

/* Takes the Bluetooth sink away, or brings that of the other profile. */
void world_toggle_profile(struct world *world);

/* From a menu. Returns whether that changed anything. */
bool world_choose(struct world *world, const char *name, bool news_is_lost);
void world_set_volume(struct world *world, int device, float volume);

/* Every decision is checked: no loop, and no binaural sound for loudspeakers unless asked for. */
void world_decide(struct world *world);
void world_run(struct world *world, double seconds);

/* Runs until nothing more will happen, which must be soon. */
void world_settle(struct world *world);

/* The device on which an app that follows the default is heard, or -1; and whether through us. */
int world_heard_on(const struct world *world, bool *through_us);
