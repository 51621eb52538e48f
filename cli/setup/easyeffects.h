/* What the user has set in EasyEffects 8. Version 7 keeps that in GSettings, and counts as unset.
 */
#pragma once

#include "base/files.h"

struct easyeffects {
    bool takes_apps;
    char preset[PATH_MAX]; /* the file of the one that it last loaded, or "" */
};

void read_easyeffects_settings(struct easyeffects *settings, bool is_flatpak);
