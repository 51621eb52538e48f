/* The files that were built, installed or unpacked together with this command. */
#pragma once

#include <limits.h>
#include <stdbool.h>

enum resource {
    RESOURCE_ALSA_CONF,
    RESOURCE_ALSA_DEFAULT_CONF,
    RESOURCE_ALSA_PLUGIN,
    RESOURCE_FETCH_HELPER,
    RESOURCE_PIPEWIRE_CONF,
    RESOURCE_PIPEWIRE_MODULE,
    RESOURCE_SOFA_HELPER,
    RESOURCE_WINDOW,
};

/* Both return `path`. */
const char *resource_path(enum resource resource, char path[PATH_MAX]);
const char *own_path(char path[PATH_MAX]);

/* Whether a file is somewhere else than where the build meant it to be, as a bundle's are. */
bool resource_has_moved(enum resource resource);
