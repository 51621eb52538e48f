/* The client that the terminal mixer and the window share. It follows every host by subscription,
 * and has its errands stored when the user pauses. Only remote_close() ever waits. */
#pragma once

#include "client/picture.h"

/* Call remote_update() this often, and whenever `fd` can be read. */
#define REMOTE_SCAN_SECONDS 0.25

/* What an update found to have changed. */
enum { REMOTE_PICTURE = 1, REMOTE_LEVELS = 2, REMOTE_FILES = 4 };

struct remote {
    struct picture picture;
    char message[sizeof((otolith_error){0}).message]; /* the last refusal; the caller clears it */
    bool only_warning; /* the change that the message is about was made all the same */
    bool holding;      /* the caller sets it during a drag, which is remembered only at its end */
    bool comparing;    /* this client has asked for plain sound */
    int fd;

    struct hosts hosts;
    struct user_rules rules;
    struct errands errands;
    cJSON *devices;
    double next_scan;
};

/* Start from zeroed memory. Close it even if this fails. */
int remote_open(struct remote *remote, otolith_error *error);

/* Finishes what waits to be remembered. The hosts end a comparison when the connection closes. */
void remote_close(struct remote *remote);

unsigned remote_update(struct remote *remote);

/* A stream is addressed by its id, so that no other stream of its app moves. A scene setting that
 * the device in use has a value for is changed for that device. A change that names a file is made
 * once the file has been tried. The picture is new after this, so pointers into it are stale. */
void remote_change(struct remote *remote, const struct subject *subject,
                   const otolith_settings *change);

/* Drops all that is remembered for an app. */
void remote_forget(struct remote *remote, const struct subject *subject);

/* Gives an app settings, even if it is no longer shown. */
void remote_recall(struct remote *remote, const struct subject *subject,
                   const otolith_settings *settings);

void remote_compare(struct remote *remote, bool comparing);

/* Gives the devices to show while no host reports any. It keeps `devices`, which may be NULL. */
void remote_offer_devices(struct remote *remote, cJSON *devices);
