/* The module's arguments: its own few, and any setting. */
#pragma once

#include "policy/snapshot.h"
#include "spatial/layout.h"

struct options {
    struct arguments policy;
    char description[NODE_NAME_SIZE], remote[NODE_NAME_SIZE];
    struct layout layout;
    otolith_settings settings;
};

int options_parse(struct options *options, const char *arguments, otolith_error *error);
