/* What a nod has shown of each device, in the state folder: where the left ear is, in its axes. */
#pragma once

#include "base/geometry.h"

/* Zero if none is stored, or its file cannot be understood. */
struct vec3 nose_read(const char *address);
int nose_write(const char *address, struct vec3 left, otolith_error *error);

/* A number that changes when that does. */
uint64_t nose_stamp(const char *address);

int noses_forget(otolith_error *error);
