/* Head trackers and object controllers: what their UDP packets mean. */
#pragma once

#include "settings/settings.h"

enum { MOST_OBJECTS = 128, LARGEST_PACKET = 4096 };

/* Whom a packet speaks to. */
struct packet_sink {
    void (*head)(void *context, struct quaternion pose);
    void (*phone)(void *context, struct quaternion pose); /* from its axes to the world's */
    void (*recentre)(void *context);
    void (*object)(void *context, unsigned number, const otolith_settings *change); /* from 1 */
    void *context;
    bool takes_poses; /* at the SceneRotator's addresses */
    double dmax_m[MOST_OBJECTS + 1];
};

/* Each returns false for a packet that it ignored. */
bool read_opentrack(struct packet_sink *sink, unsigned char *packet, size_t size);
bool read_osc(struct packet_sink *sink, unsigned char *packet, size_t size);

/* In a few words, what a packet seems to be. Only its first LARGEST_PACKET bytes are read. */
void describe_packet(const unsigned char *packet, size_t size, char *text, size_t text_size);

/* Returns a UDP socket, or a negative errno. */
int listen_on(const char *address, unsigned port, otolith_error *error);
