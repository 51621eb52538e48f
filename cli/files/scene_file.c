/* A scene file has the syntax of the settings file, with a [sound] section for each sound. */
#include "files/scene.h"
#include "text/unicode.h"

struct cursor {
    struct text text;
    otolith_settings *settings; /* of the section that is being read */
    struct scene_sound *sound;
};

static int enter_section(struct scene *scene, struct cursor *cursor, const struct ini_line *line,
                         otolith_error *error)
{
    cursor->sound = NULL;
    cursor->settings = &scene->settings;
    if (same_name(line->section, "scene"))
        return 0;
    if (!same_name(line->section, "sound"))
        return FAIL(error, -EINVAL, "unknown section [%.40s] (legal: [scene], [sound])",
                    line->section);
    if (scene->count == SCENE_MOST_SOUNDS)
        return FAIL(error, -E2BIG, "more sounds than the limit of %d", SCENE_MOST_SOUNDS);
    if (scene->count == 0 || scene->count == power_of_two_from(scene->count)) {
        struct scene_sound *larger =
            reallocarray(scene->sounds, 2 * scene->count + 1, sizeof *larger);
        if (!larger)
            return FAIL_NO_MEMORY(error);
        scene->sounds = larger;
    }
    cursor->sound = memset(&scene->sounds[scene->count++], 0, sizeof *cursor->sound);
    cursor->sound->line = cursor->text.line;
    cursor->settings = &cursor->sound->settings;
    return 0;
}

static int read_time(const struct cursor *cursor, const struct ini_line *line, double *seconds,
                     otolith_error *error)
{
    int result = number_parse(
        line->value,
        (struct number_form){UNIT_SECONDS, LONGEST_SECONDS, cursor->text.decimal_comma}, seconds,
        error);
    if (result == 0 && (*seconds < 0 || *seconds > LONGEST_SECONDS))
        result = FAIL(error, -EINVAL, "'%.40s' is out of range (legal: 0 to %.0f s)", line->value,
                      LONGEST_SECONDS);
    if (result < 0)
        error_prefix(error, "%s", line->key);
    return result;
}

static int read_track(const struct cursor *cursor, const struct ini_line *line,
                      otolith_error *error)
{
    double track;
    int result = number_parse(
        line->value, (struct number_form){UNIT_NONE, MOST_TRACKS, cursor->text.decimal_comma},
        &track, error);
    if (result == 0 && (track < 1 || track > MOST_TRACKS || track != floor(track)))
        result = FAIL(error, -EINVAL, "'%.40s' is out of range (legal: a whole number, 1 to %d)",
                      line->value, MOST_TRACKS);
    if (result < 0)
        error_prefix(error, "%s", line->key);
    else
        cursor->sound->track = (unsigned)track;
    return result;
}

static int read_source(const struct cursor *cursor, const struct ini_line *line,
                       otolith_error *error)
{
    struct scene_sound *sound = cursor->sound;
    if (sound->source[0])
        return FAIL(error, -EINVAL, "a sound has one file or ambience; start another with [sound]");
    sound->is_ambience = same_name(line->key, "ambience");
    for (const char *const *preset = setting_table[KEY_MORPH_TO].words + 1;
         sound->is_ambience && *preset; preset++)
        if (same_name(line->value, *preset) && format_text(sound->source, PATH_MAX, "%s", *preset))
            return 0;
    return path_resolve(line->value, cursor->text.folder, sound->source, PATH_MAX, error);
}

static int read_line(struct scene *scene, struct cursor *cursor, char *text, otolith_error *error)
{
    struct ini_line line;
    struct scene_sound *sound = cursor->sound;
    if (ini_split(text, &line, error) < 0 ||
        ((line.section || cursor->settings) && ini_check(&cursor->text, &line, error) < 0))
        return -EINVAL;
    if (line.section)
        return enter_section(scene, cursor, &line, error);
    if (!cursor->settings)
        return ini_preamble(&line, SCENE_VERSION, error);
    if (sound && (same_name(line.key, "file") || same_name(line.key, "ambience")))
        return read_source(cursor, &line, error);
    if (sound && (same_name(line.key, "start") || same_name(line.key, "seconds")))
        return read_time(cursor, &line,
                         same_name(line.key, "start") ? &sound->start_seconds : &sound->seconds,
                         error);
    if (sound && same_name(line.key, "track"))
        return read_track(cursor, &line, error);
    if (sound && same_name(line.key, "layout"))
        return format_text(sound->channels, sizeof sound->channels, "%s", line.value)
                   ? 0
                   : FAIL(error, -EINVAL, "the layout is too long");
    const struct origin origin = {sound ? SCOPE_STREAM : SCOPE_ANY, cursor->text.folder, false,
                                  cursor->text.decimal_comma};
    return settings_parse(cursor->settings, line.key, line.value, origin, error) < 0 ? -EINVAL : 0;
}

int scene_read(struct scene *scene, const char *path, otolith_error *error)
{
    struct cursor cursor = {0};
    *scene = (struct scene){.name = path};
    int result = text_open(&cursor.text, path, error);
    for (char *line; result == 0 && (line = text_next_line(&cursor.text));)
        if ((result = read_line(scene, &cursor, line, error)) < 0)
            text_blame(&cursor.text, result, error);
    if (result == 0 && scene->count == 0)
        result = FAIL(error, -EINVAL, "%s: has no [sound] section", path);
    for (size_t i = 0; result == 0 && i < scene->count; i++) {
        cursor.text.line = scene->sounds[i].line;
        if (!scene->sounds[i].source[0])
            result = TEXT_FAIL(&cursor.text, error,
                               "this sound needs 'file = NAME' or 'ambience = MODEL'");
    }
    text_close(&cursor.text);
    if (result < 0) {
        free(scene->sounds);
        scene->sounds = NULL;
    }
    return result;
}
