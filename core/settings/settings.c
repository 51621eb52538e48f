#include "settings/settings.h"

#include "text/text.h"
#include "text/unicode.h"

otolith_settings *otolith_settings_create(void)
{
    return calloc(1, sizeof(otolith_settings));
}

void otolith_settings_destroy(otolith_settings *settings)
{
    free(settings);
}

int otolith_settings_set(otolith_settings *settings, const char *key, const char *value,
                         otolith_error *error)
{
    if (!settings || !key || !value)
        return FAIL(error, -EINVAL, "the settings, the key and the value must not be NULL");
    const int result =
        settings_parse(settings, key, value, (struct origin){.scope = SCOPE_ANY}, error);
    return result < 0 ? result : 0;
}

int settings_blame(enum key key, int code, otolith_error *error)
{
    error_prefix(error, "%s", setting_table[key].name);
    if (error)
        format_text(error->key, sizeof error->key, "%s", setting_table[key].name);
    return code;
}

void settings_put(otolith_settings *settings, enum key key, double value)
{
    if (setting_table[key].kind == KIND_ANGLE && fabs(value) > 180)
        value = remainder(value, 360);
    settings->numbers[key] = value;
    settings->states[key] = KEY_GIVEN;
}

void settings_put_text(otolith_settings *settings, enum key key, const char *text)
{
    format_text(settings->texts[setting_table[key].slot], SETTING_TEXT_SIZE, "%s", text);
    settings->states[key] = KEY_GIVEN;
}

double settings_number(const otolith_settings *settings, enum key key)
{
    return settings_has(settings, key) ? settings->numbers[key] : setting_table[key].standard;
}

const char *settings_text(const otolith_settings *settings, enum key key)
{
    const struct setting *row = &setting_table[key];
    return settings_has(settings, key) ? settings->texts[row->slot] : row->words[0];
}

const char *settings_file(const otolith_settings *settings, enum key key)
{
    const char *text = settings_text(settings, key);
    return text[0] == '/' ? text : NULL;
}

static int find_word(const char *const *words, const char *value)
{
    for (int i = 0; words && words[i]; i++)
        if (same_name(words[i], value))
            return i;
    return -1;
}

static int parse_switch(const char *value)
{
    static const char *const words[] = {"false", "true", "off", "on", "no", "yes", "0", "1", NULL};
    const int found = find_word(words, value);
    return found < 0 ? -1 : found % 2;
}

static int parse_number(const struct setting *row, const char *value, bool decimal_comma,
                        double *number, otolith_error *error)
{
    const struct number_form form = {row->unit, fmax(-row->low, row->high), decimal_comma};
    if (row->unit == UNIT_RATIO && !looks_like_number(value) && parse_switch(value) >= 0) {
        *number = parse_switch(value);
    } else if (number_parse(value, form, number, error) < 0) {
        return -EINVAL;
    }
    if (row->kind == KIND_INTEGER && *number != floor(*number))
        return FAIL(error, -EINVAL, "'%.40s' is not a whole number", value);
    if (row->kind != KIND_ANGLE && (*number < row->low || *number > row->high))
        return FAIL(error, -EINVAL, "'%.40s' is out of range", value);
    return 0;
}

/* Commas separate, unless semicolons or spaces already do. Returns the count. */
static int parse_list(const struct setting *row, const char *value, double *numbers,
                      otolith_error *error)
{
    char copy[SETTING_TEXT_SIZE], *rest;
    const bool bare_commas = strchr(value, ';') || (strchr(value, ' ') && !strstr(value, ", "));
    const char *separators = bare_commas ? "; \t" : ", \t";
    int count = 0;
    format_text(copy, sizeof copy, "%s", value);
    for (char *word = strtok_r(copy, separators, &rest); word;
         word = strtok_r(NULL, separators, &rest)) {
        if (count > 0 && unit_factor(row->unit, word) == 1)
            continue;
        if (count == LIST_MOST_VALUES)
            return FAIL(error, -EINVAL, "more than %d values", LIST_MOST_VALUES);
        if (parse_number(row, word, true, &numbers[count++], error) < 0)
            return -EINVAL;
    }
    return count;
}

size_t settings_list(const otolith_settings *settings, enum key key, double *values)
{
    const int count = parse_list(&setting_table[key], settings_text(settings, key), values, NULL);
    return count < 0 ? 0 : (size_t)count;
}

static int parse_text(const struct setting *row, const char *value, struct origin origin,
                      char text[SETTING_TEXT_SIZE], otolith_error *error)
{
    int word = find_word(row->words, value);
    if (same_name(value, "none") || same_name(value, "off"))
        word = 0;
    if (word < 0 && row->kind == KIND_FILE) {
        if (origin.absolute_only && value[0] != '/' && value[0] != '~')
            return FAIL(error, -EINVAL, "'%.200s' is not a full file name, from / or ~/", value);
        return path_resolve(value, origin.folder, text, SETTING_TEXT_SIZE, error);
    }
    double numbers[LIST_MOST_VALUES];
    format_text(text, SETTING_TEXT_SIZE, "%s", word < 0 ? value : row->words[word]);
    return word >= 0 || parse_list(row, value, numbers, error) >= 0 ? 0 : -EINVAL;
}

static int parse_value(const struct setting *row, const char *value, struct origin origin,
                       double *number, char text[SETTING_TEXT_SIZE], otolith_error *error)
{
    if (!value[0])
        return FAIL(error, -EINVAL, "the value is missing");
    if (row->kind == KIND_FILE || row->kind == KIND_LIST)
        return parse_text(row, value, origin, text, error);
    if (row->kind != KIND_SWITCH && row->kind != KIND_CHOICE)
        return parse_number(row, value, origin.decimal_comma, number, error);
    *number = row->kind == KIND_SWITCH ? parse_switch(value) : find_word(row->words, value);
    return *number < 0 ? FAIL(error, -EINVAL, "'%.40s' is not a legal value", value) : 0;
}

int settings_parse(otolith_settings *settings, const char *name, const char *value,
                   struct origin origin, otolith_error *error)
{
    const int key = key_find(name, origin.scope, error);
    if (key < 0)
        return key;
    const struct setting *row = &setting_table[key];
    char copy[SETTING_TEXT_SIZE], text[SETTING_TEXT_SIZE] = "", range[128];
    if (!format_text(copy, sizeof copy, "%s", value))
        return settings_blame(key, FAIL(error, -EINVAL, "the value is too long"), error);
    value = text_trim(copy, " \t");
    if (same_name(value, "default")) {
        settings->states[key] = KEY_WITHDRAWN;
        return key;
    }

    double number = 0;
    if (parse_value(row, value, origin, &number, text, error) < 0) {
        key_describe_range(key, range, sizeof range);
        if (error)
            append_text(error->message, sizeof error->message, " (legal: %s)", range);
        return settings_blame(key, -EINVAL, error);
    }
    if (!OTOLITH_SHAPES && (row->flags & SETTING_OF_SHAPES) &&
        (key_is_text(key) ? strcmp(text, row->words[0]) != 0 : number != 0))
        return settings_blame(key,
                              FAIL(error, -ENOTSUP,
                                   "this Otolith was built without shapes and "
                                   "their cues (the meson option 'shapes')"),
                              error);
    if (key_is_text(key))
        settings_put_text(settings, key, text);
    else
        settings_put(settings, key, number);
    return key;
}

struct polar settings_place(const otolith_settings *settings)
{
    return (struct polar){radians(settings_number(settings, KEY_AZIMUTH)),
                          radians(settings_number(settings, KEY_ELEVATION)),
                          settings_number(settings, KEY_DISTANCE)};
}

void settings_put_place(otolith_settings *settings, struct polar place)
{
    settings_put(settings, KEY_AZIMUTH, number_tidy(degrees(place.azimuth_rad)));
    settings_put(settings, KEY_ELEVATION, number_tidy(degrees(place.elevation_rad)));
    settings_put(settings, KEY_DISTANCE, number_tidy(place.distance_m));
}

void settings_drop_xyz(otolith_settings *settings)
{
    for (int i = 0; i < 3; i++)
        settings->states[xyz_keys[i]] = KEY_ABSENT;
}

/* The place that results from a layer's polar keys and then its Cartesian ones. */
static bool cartesian_place(const otolith_settings *layer, const otolith_settings *base,
                            struct polar *place)
{
    if (!settings_has(layer, KEY_X) && !settings_has(layer, KEY_Y) && !settings_has(layer, KEY_Z))
        return false;
    double polar[3], xyz[3];
    for (int i = 0; i < 3; i++)
        polar[i] = settings_number(layer->states[polar_keys[i]] ? layer : base, polar_keys[i]);
    polar_to_xyz((struct polar){radians(polar[0]), radians(polar[1]), polar[2]}, xyz);
    for (int i = 0; i < 3; i++)
        xyz[i] =
            settings_has(layer, xyz_keys[i]) ? layer->numbers[xyz_keys[i]] : number_tidy(xyz[i]);
    *place = polar_from_xyz(xyz[0], xyz[1], xyz[2]);
    return true;
}

int settings_make_polar(otolith_settings *change, const otolith_settings *base,
                        otolith_error *error)
{
    struct polar place;
    if (cartesian_place(change, base, &place)) {
        if (number_tidy(place.distance_m) > setting_table[KEY_DISTANCE].high)
            return settings_blame(KEY_DISTANCE,
                                  FAIL(error, -EINVAL,
                                       "x, y and z make %.0f m; the limit is %.0f m",
                                       place.distance_m, setting_table[KEY_DISTANCE].high),
                                  error);
        settings_put_place(change, place);
    }
    settings_drop_xyz(change);
    return 0;
}

void settings_merge(otolith_settings *base, const otolith_settings *layer, enum scope scope)
{
    struct polar place;
    const bool cartesian = (scope & SCOPE_STREAM) && cartesian_place(layer, base, &place);
    for (enum key key = 0; key < KEY_COUNT; key++) {
        if (!(key_scope(key) & scope) || layer->states[key] == KEY_ABSENT)
            continue;
        if (layer->states[key] == KEY_WITHDRAWN)
            base->states[key] = KEY_ABSENT;
        else if (key_is_text(key))
            settings_put_text(base, key, settings_text(layer, key));
        else
            settings_put(base, key, layer->numbers[key]);
    }
    settings_drop_xyz(base);
    if (cartesian) {
        place.distance_m = fmin(place.distance_m, setting_table[KEY_DISTANCE].high);
        settings_put_place(base, place);
    }
}

const char *settings_format(const otolith_settings *settings, enum key key, char text[NUMBER_SIZE])
{
    const struct setting *row = &setting_table[key];
    const double number = settings_number(settings, key);
    if (settings->states[key] == KEY_WITHDRAWN || (!settings_has(settings, key) && isnan(number)))
        return "default";
    if (key_is_text(key))
        return settings_text(settings, key);
    if (row->kind == KIND_SWITCH)
        return number != 0 ? "true" : "false";
    return row->kind == KIND_CHOICE ? row->words[(int)number] : number_format(number, text);
}
