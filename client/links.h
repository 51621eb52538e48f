/* The other end: connections to all of the user's hosts. Nothing here waits past a deadline. */
#pragma once

#include "host/protocol.h"

enum { MOST_HOSTS = 256 };

struct link {
    char name[NAME_MAX + 1]; /* of its socket */
    int fd;                  /* -1 once the host has gone */
    struct byte_queue in, out;
    cJSON *reply; /* to the last hosts_ask(), or NULL if the host did not answer */
    bool fresh;   /* made by the last hosts_scan() */
    bool mute;    /* it missed a deadline, so is not waited for again */
    bool waiting;

    struct byte_queue owed; /* the tag of each request that has yet to be answered */
    uint32_t tag;           /* of the request that the last message answered, or 0 */
    bool is_followed;       /* for its levels, so that it is never silent for long */
    double stirred_at;      /* when it last spoke, or came to owe something */
};

struct hosts {
    struct link links[MOST_HOSTS];
    size_t count;
    char folder[PATH_MAX];
};

/* Connects to the hosts that are new, and forgets those that have gone. Start from zeroed memory.
 * It fails only if the folder is there and cannot be trusted. */
int hosts_scan(struct hosts *hosts, otolith_error *error);
void hosts_close(struct hosts *hosts);

/* The next hosts_scan() forgets it, and connects again. */
void link_hang_up(struct link *link);

/* A request with its version and command. */
cJSON *request_create(const char *command);

/* Sends a request to every host, deletes it, and waits for the replies. */
void hosts_ask(struct hosts *hosts, cJSON *request, double timeout_seconds);

/* Sends without waiting. A host that is not keeping up misses the message. `tag` may be 0. */
void link_send(struct link *link, const cJSON *message, uint32_t tag);

/* Whether a reply with that tag is worth waiting for. */
bool link_owes(const struct link *link, uint32_t tag);

/* Sends a request to every host in that way, and deletes it. */
void hosts_tell(struct hosts *hosts, cJSON *request);

/* Makes a message the link's reply if it is a host's state, and says so; else deletes it. */
bool link_keep_state(struct link *link, cJSON *message);

/* Reads what has arrived, and returns the next message, which the caller deletes; or NULL. */
cJSON *link_receive(struct link *link);

/* Waits until a host or `other_fd` (which may be -1) has something to read, or the time is up. */
void hosts_wait(struct hosts *hosts, int other_fd, double timeout_seconds);
