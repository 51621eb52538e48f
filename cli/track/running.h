/* How the commands find the user's running trackers. Each keeps a locked file, tracker-PID.json,
 * beside the hosts' sockets. The lock names the process, and the text says what it is doing. */
#pragma once

#include "common/cli.h"

enum { MOST_TRACKERS = 16 };

/* From the least to the most worth telling. */
enum tracker_state { STATE_OFF, STATE_WAITING, STATE_DENIED, STATE_TRACKING, TRACKER_STATES };

extern const char *const tracker_state_names[TRACKER_STATES];

struct tracker_status {
    pid_t pid;
    bool background;
    char kind[16];
    enum tracker_state state;
    char device[128], message[512];
    char cause[24], subject[128]; /* for a program that has its own words; see docs/tracking.md */
};

/* Sets the state, and the sentence that explains it. */
void status_set(struct tracker_status *status, enum tracker_state state, const char *format, ...)
    PRINTF_LIKE(3, 4);

/* Adds those two to what has just been set. */
void status_blame(struct tracker_status *status, const char *cause, const char *subject);

/* Adds all but the process to an object. */
void status_to_json(const struct tracker_status *status, cJSON *object);

/* The tracker's side. Without a folder for the file it runs all the same, but cannot be found. */
int running_publish(const struct tracker_status *status, otolith_error *error);
void running_withdraw(void);

/* Returns how many there are. */
size_t running_list(struct tracker_status trackers[MOST_TRACKERS]);

/* Stops a tracker, and waits until it has stopped its sensor and let go of its port. */
int running_stop(pid_t pid, otolith_error *error);
