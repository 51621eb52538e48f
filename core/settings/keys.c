/* Finding a setting by its name, and saying what it takes. */
#include "settings/table.h"
#include "text/unicode.h"

const enum key polar_keys[3] = {KEY_AZIMUTH, KEY_ELEVATION, KEY_DISTANCE};
const enum key xyz_keys[3] = {KEY_X, KEY_Y, KEY_Z};
const enum key head_keys[3] = {KEY_YAW, KEY_PITCH, KEY_ROLL};

int key_find(const char *name, enum scope scope, otolith_error *error)
{
    char plain[48];
    format_text(plain, sizeof plain, "%s", name);
    for (char *dash = plain; (dash = strchr(dash, '-'));)
        *dash = '_';

    for (enum key key = 0; key < KEY_COUNT; key++) {
        if (!same_name(plain, setting_table[key].name))
            continue;
        if (key_scope(key) & scope)
            return (int)key;
        return FAIL(error, -EINVAL, "%s is a setting of %s", setting_table[key].name,
                    key_scope(key) == SCOPE_DEVICE ? "an output: use 'device' or [device NAME]"
                    : key_scope(key) == SCOPE_SCENE
                        ? "the scene, not of one app: use 'set' or [scene]"
                        : "one app, not of the scene: use 'place' or [app NAME]");
    }

    const char *nearest = NULL;
    size_t least = min_size(strlen(plain) / 3 + 1, 3) + 1;
    for (enum key key = 0; key < KEY_COUNT; key++) {
        const size_t distance = edit_distance(plain, setting_table[key].name);
        if (distance < least) {
            least = distance;
            nearest = setting_table[key].name;
        }
    }
    if (nearest)
        return FAIL(error, -EINVAL, "unknown setting '%.47s'; did you mean '%s'?", name, nearest);
    return FAIL(error, -EINVAL, "unknown setting '%.47s'; 'otolith help settings' lists them",
                name);
}

void key_describe_range(enum key key, char *text, size_t size)
{
    const struct setting *row = &setting_table[key];
    const char *unit = unit_symbol(row->unit);
    char low[NUMBER_SIZE], high[NUMBER_SIZE];
    text[0] = '\0';
    for (const char *const *word = row->words; word && *word; word++)
        append_text(text, size, "%s%s", word == row->words ? "" : ", ", *word);

    if (row->kind == KIND_FILE)
        append_text(text, size, ", or a file");
    else if (row->kind == KIND_SWITCH)
        append_text(text, size, "true, false");
    else if (row->kind == KIND_ANGLE)
        append_text(text, size, "any angle in deg");
    else if (row->kind != KIND_CHOICE)
        append_text(text, size, "%s%s to %s%s%s", row->kind == KIND_LIST ? ", or a list of " : "",
                    number_format(row->low, low), number_format(row->high, high),
                    unit[0] ? " " : "", unit);
}
