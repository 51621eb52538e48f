#include "setup/easyeffects.h"

#include "text/text.h"

static void find_file(enum user_folder folder, bool is_flatpak, const char *name,
                      char path[PATH_MAX])
{
    char relative[PATH_MAX];
    path[0] = '\0';
    if (is_flatpak) {
        format_text(relative, sizeof relative,
                    "~/.var/app/com.github.wwmm.easyeffects/%s/easyeffects/%s",
                    folder == FOLDER_CONFIG ? "config" : "data", name);
        path_resolve(relative, NULL, path, PATH_MAX, NULL);
    } else {
        format_text(relative, sizeof relative, "easyeffects/%s", name);
        xdg_path(folder, relative, path, NULL);
    }
    if (!file_stamp(path))
        path[0] = '\0';
}

/* KConfig has no quotes and no comments after a value, so this is not for our own INI reader. */
void read_easyeffects_settings(struct easyeffects *settings, bool is_flatpak)
{
    static const char preset_key[] = "lastLoadedOutputPreset=";
    char path[PATH_MAX];
    struct text text = {0};
    *settings = (struct easyeffects){.takes_apps = true};
    find_file(FOLDER_CONFIG, is_flatpak, "db/easyeffectsrc", path);
    const bool is_there = text_open(&text, path, NULL) == 0;
    for (const char *line; is_there && (line = text_next_line(&text));) {
        settings->takes_apps &= strcmp(line, "processAllOutputs=false") != 0;
        if (strncmp(line, preset_key, strlen(preset_key)) != 0)
            continue;
        format_text(path, sizeof path, "output/%s.json", line + strlen(preset_key));
        find_file(FOLDER_DATA, is_flatpak, path, settings->preset);
    }
    text_close(&text);
}
