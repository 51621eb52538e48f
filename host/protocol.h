/* What both ends of the control socket share. docs/protocol.md describes the messages. */
#pragma once

#include <cjson/cJSON.h>
#include <sys/un.h>

#include "base/files.h"
#include "settings/rules.h"

enum {
    PROTOCOL_VERSION = 1,
    REQUEST_LIMIT_BYTES = 1 << 16,
    REPLY_LIMIT_BYTES = 1 << 22,
};

/* The folder of all hosts' sockets, named KIND-PID-N.sock. It is refused unless it is the user's
 * own, and nobody else can write to it. */
int socket_folder(char path[PATH_MAX], bool create, otolith_error *error);

/* A Unix address holds about a hundred bytes, so a socket is reached through its folder's
 * descriptor when its path is longer. */
struct sockaddr_un socket_address(const char *folder, int folder_fd, const char *name);

/* The process in a socket's name, or 0 if the name is not a host's. */
int socket_pid(const char *name);

/* Whether the other end of a connection belongs to the same user. */
bool peer_is_user(int fd);

/* A connected, non-blocking descriptor, or a negative errno: -ECONNREFUSED for a stale socket. */
int socket_connect(const char *folder, const char *name);

/* Calls `visit` with the name of each socket in the folder, in order. */
void sockets_visit(const char *folder, void (*visit)(void *context, const char *name),
                   void *context);

/* Bytes on their way in or out. */
struct byte_queue {
    char *bytes;
    size_t size, capacity;
};

int queue_append(struct byte_queue *queue, const char *bytes, size_t size);
void queue_consume(struct byte_queue *queue, size_t size);

/* Appends a message as one line. */
int queue_message(struct byte_queue *queue, const cJSON *message);

/* Both do what they can without waiting, and return a negative errno once the peer is gone. */
int queue_receive(struct byte_queue *queue, int fd);
int queue_send(struct byte_queue *queue, int fd);

/* Takes the first whole line off the queue, if there is one. `message` is NULL unless the line is
 * one JSON object. */
bool queue_take_message(struct byte_queue *queue, cJSON **message);

/* The member if it has that type, or else NULL or the fallback. */
const char *json_text(const cJSON *object, const char *name, const char *fallback);
double json_number(const cJSON *object, const char *name, double fallback);
bool json_flag(const cJSON *object, const char *name);

/* Adds text from outside, with anything that is not UTF-8 replaced. */
void json_add_text(cJSON *object, const char *name, const char *text);

/* All the keys of a scope, or only those that are given or withdrawn. */
cJSON *settings_to_json(const otolith_settings *settings, enum scope scope, bool changes_only);

/* Only the keys that are given, in the form of a report. */
cJSON *given_to_json(const otolith_settings *given, enum scope scope);

/* An output, with the settings that are given for it. */
cJSON *device_to_json(const struct device *device, const otolith_settings *given);
int device_kind_from_json(const cJSON *device);

/* Reads one member of an object. A file name must be absolute, since a host's working directory
 * means nothing to a client. */
int setting_from_json(otolith_settings *settings, const cJSON *item, enum scope scope,
                      otolith_error *error);
