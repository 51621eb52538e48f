#include "common/locations.h"

#include <unistd.h>

#include "base/files.h"

#define ALSA_PLUGIN "libasound_module_pcm_otolith.so"
#define MODULE "libpipewire-module-otolith.so"

/* From the prefix, and from the top of the build folder. The command is one level below either. */
static const struct {
    const char *installed, *built;
} places[] = {
    [RESOURCE_ALSA_CONF] = {INSTALL_DATADIR "/otolith/50-otolith.conf",
                            "config/alsa-from-build.conf"},
    [RESOURCE_ALSA_DEFAULT_CONF] = {INSTALL_DATADIR "/otolith/as-default.conf",
                                    "config/as-default.conf"},
    [RESOURCE_ALSA_PLUGIN] = {INSTALL_LIBDIR "/alsa-lib/" ALSA_PLUGIN, "alsa-plugin/" ALSA_PLUGIN},
    [RESOURCE_FETCH_HELPER] = {INSTALL_LIBEXECDIR "/otolith/otolith-fetch",
                               "cli/catalogue/otolith-fetch"},
    [RESOURCE_PIPEWIRE_CONF] = {INSTALL_DATADIR "/otolith/stand-alone.conf",
                                "config/stand-alone.conf"},
    [RESOURCE_PIPEWIRE_MODULE] = {INSTALL_LIBDIR "/pipewire-0.3/" MODULE,
                                  "pipewire-filter/" MODULE},
    [RESOURCE_SOFA_HELPER] = {INSTALL_LIBEXECDIR "/otolith/otolith-read-sofa",
                              "cli/import/otolith-read-sofa"},
    [RESOURCE_WINDOW] = {INSTALL_BINDIR "/otolith-gui", "gui/otolith-gui"},
};

const char *own_path(char path[PATH_MAX])
{
    const ssize_t length = readlink("/proc/self/exe", path, PATH_MAX - 1);
    path[length > 0 ? length : 0] = '\0';
    return path;
}

/* Returns whether the file is there. */
static bool locate(const char *top, const char *name, char path[PATH_MAX])
{
    path[0] = '\0';
    return path_resolve(name, top, path, PATH_MAX, NULL) == 0 && file_stamp(path);
}

/* `top` is then the build folder, and otherwise the prefix that the command is under. */
static bool runs_from_build(char top[PATH_MAX])
{
    char path[PATH_MAX], folder[PATH_MAX];
    path_folder(own_path(path), folder);
    path_folder(folder, top);
    return locate(top, "build.ninja", path);
}

const char *resource_path(enum resource resource, char path[PATH_MAX])
{
    char top[PATH_MAX];
    if (runs_from_build(top))
        locate(top, places[resource].built, path);
    else if (!locate(top, places[resource].installed, path))
        locate(INSTALL_PREFIX, places[resource].installed, path);
    return path;
}

bool resource_has_moved(enum resource resource)
{
    char top[PATH_MAX], path[PATH_MAX], meant[PATH_MAX];
    locate(INSTALL_PREFIX, places[resource].installed, meant);
    return !runs_from_build(top) && file_stamp(resource_path(resource, path)) != file_stamp(meant);
}
