/* A short list of names, with the latest first. */
#pragma once

#include "settings/rules.h"

enum { NODE_NAME_SIZE = DEVICE_NAME_SIZE, MOST_NAMES = 16 };

struct names {
    char list[MOST_NAMES][DEVICE_ID_SIZE];
    unsigned count;
};

/* Returns `count` if it is not there. */
static inline unsigned names_find(const struct names *names, const char *name)
{
    unsigned at = 0;
    while (at < names->count && strcmp(names->list[at], name) != 0)
        at++;
    return at;
}

static inline bool names_have(const struct names *names, const char *name)
{
    return names_find(names, name) < names->count;
}

/* Puts a name first. When there is no room, the oldest goes. */
static inline void names_push(struct names *names, const char *name)
{
    const size_t at = min_size(names_find(names, name), MOST_NAMES - 1);
    names->count += at == names->count;
    memmove(names->list[1], names->list[0], at * sizeof names->list[0]);
    format_text(names->list[0], sizeof names->list[0], "%s", name);
}
