/* Reads a preset of EasyEffects, or of PulseEffects before it. Its equalisers and convolvers are
 * the correction; any other effect that is switched on is left out, and named. */
#include <cJSON.h>

#include "headphones/readers.h"
#include "text/unicode.h"

enum { MOST_BANDS = 32, MOST_EFFECTS = 64, MOST_SLOPE = 4 };

struct reader {
    struct filter_file *file;
    const char *folder;
    char left_out[400];
    bool has_correction;
    otolith_error *error;
    int result; /* the first failure; nothing is added after it */
};

struct field {
    const char *key;
    double low, high, otherwise;
};

static const cJSON *member(const cJSON *object, const char *key)
{
    return cJSON_IsObject(object) ? cJSON_GetObjectItem(object, key) : NULL;
}

static const char *text_of(const cJSON *object, const char *key, const char *otherwise)
{
    const cJSON *item = member(object, key);
    return !item ? otherwise : cJSON_IsString(item) ? item->valuestring : "";
}

/* PulseEffects wrote every value as a string. */
static bool flag_of(const cJSON *object, const char *key)
{
    return cJSON_IsTrue(member(object, key)) || same_name(text_of(object, key, ""), "true");
}

static double number_of(struct reader *reader, const cJSON *object, struct field field)
{
    const cJSON *item = member(object, field.key);
    double value = item ? cJSON_GetNumberValue(item) : field.otherwise;
    const struct number_form form = {UNIT_NONE, field.high, false};
    const char *text = cJSON_GetStringValue(item);
    if (text && number_parse(text, form, &value, NULL) < 0)
        value = NAN;
    if (value >= field.low && value <= field.high)
        return value;
    if (reader->result == 0)
        reader->result = FAIL(reader->error, -EINVAL, "'%s' must be a number from %.0f to %.0f",
                              field.key, field.low, field.high);
    return field.low;
}

static double gain_of(struct reader *reader, const cJSON *object, const char *key, double otherwise)
{
    return number_of(reader, object,
                     (struct field){key, -EQ_MOST_GAIN_DB, EQ_MOST_GAIN_DB, otherwise});
}

static void leave_out(struct reader *reader, const char *what)
{
    append_text(reader->left_out, sizeof reader->left_out, "%s%.*s",
                reader->left_out[0] ? ", " : "", (int)min_size(strcspn(what, "#"), 40), what);
}

static void read_band(struct reader *reader, const cJSON *json, int ear, double shift)
{
    const char *slope = text_of(json, "slope", "x1");
    const struct easyeffects_band band = {
        .type = text_of(json, "type", "Bell"),
        .mode = text_of(json, "mode", "RLC (BT)"),
        .frequency_hz =
            shift * number_of(reader, json, (struct field){"frequency", 1, EQ_HIGHEST_HZ, NAN}),
        .gain_db = gain_of(reader, json, "gain", 0),
        .q = number_of(reader, json, (struct field){"q", 0, 500, 4.36}),
        .slope = strlen(slope) == 2 ? slope[1] - '0' : 0,
    };
    if (reader->result == 0 && (band.slope < 1 || band.slope > MOST_SLOPE))
        reader->result =
            FAIL(reader->error, -EINVAL, "unknown slope '%.20s' (legal: x1 to x4)", slope);
    if (reader->result == 0)
        reader->result = easyeffects_add_band(reader->file, 1u << ear, &band, reader->error);
}

static void read_bands(struct reader *reader, const cJSON *equaliser, int ear)
{
    const bool own = ear == RIGHT && flag_of(equaliser, "split-channels");
    const cJSON *side = member(equaliser, own ? "right" : "left"), *bands[MOST_BANDS];
    const struct field pitch = {ear == LEFT ? "pitch-left" : "pitch-right", -120, 120, 0};
    const double shift = exp2(number_of(reader, equaliser, pitch) / 12);
    const int count =
        (int)number_of(reader, equaliser, (struct field){"num-bands", 0, MOST_BANDS, MOST_BANDS});
    bool has_solo = false;
    for (int i = 0; i < count; i++) {
        char key[16];
        format_text(key, sizeof key, "band%d", i);
        bands[i] = member(side ? side : equaliser, key);
        has_solo |= flag_of(bands[i], "solo");
        if (!bands[i] && (i == 0 || member(equaliser, "num-bands")) && reader->result == 0)
            reader->result = FAIL(reader->error, -EINVAL, "%s is missing", key);
    }
    for (int i = 0; reader->result == 0 && i < count; i++) {
        if (bands[i] && !flag_of(bands[i], "mute") && has_solo == flag_of(bands[i], "solo"))
            read_band(reader, bands[i], ear, shift);
        if (reader->result < 0)
            error_prefix(reader->error, "band%d", i);
    }
}

static void read_equaliser(struct reader *reader, const cJSON *equaliser)
{
    const double balance = number_of(reader, equaliser, (struct field){"balance", -100, 100, 0});
    for (int ear = 0; ear < EARS; ear++) {
        const double gain = 1 + (ear == LEFT ? -balance : balance) / 100;
        add_gain(reader->file, 1u << ear, 20 * log10(fmax(gain, 1e-6)));
        read_bands(reader, equaliser, ear);
    }
}

/* With none chosen, EasyEffects 8 writes a pair of quotes. */
static const char *kernel_name(const cJSON *convolver)
{
    const char *name = text_of(convolver, "kernel-name", "");
    return strcmp(name, "\"\"") == 0 ? "" : name;
}

/* A response is named by its path in old presets, and in new ones by its name in the irs folder,
 * which stands beside the folder of presets. */
static int find_response(const struct reader *reader, const cJSON *convolver, const char *ending,
                         char path[PATH_MAX], otolith_error *error)
{
    static const char *const folders[] = {
        ".",
        "../irs",
        "irs",
        "~/.local/share/easyeffects/irs",
        "~/.config/easyeffects/irs",
        "~/.var/app/com.github.wwmm.easyeffects/data/easyeffects/irs",
        "~/.var/app/com.github.wwmm.easyeffects/config/easyeffects/irs"};
    const char *whole = text_of(convolver, "kernel-path", ""), *slash = strrchr(whole, '/');
    const char *stem = kernel_name(convolver);
    char name[NAME_MAX + 1], folder[PATH_MAX];
    if (!stem[0] && windows_path_find(whole, reader->folder, path, NULL) == 0)
        return 0;
    format_text(name, sizeof name, "%s%s",
                stem[0] ? stem
                : slash ? slash + 1
                        : whole,
                stem[0] ? ending : "");
    for (size_t i = 0; i < COUNT_OF(folders); i++)
        if (path_resolve(folders[i], reader->folder, folder, sizeof folder, NULL) == 0 &&
            windows_path_find(name, folder, path, NULL) == 0)
            return 0;
    return windows_path_find(name, reader->folder, path, error);
}

static void read_convolver(struct reader *reader, const cJSON *convolver)
{
    char path[PATH_MAX];
    if (!text_of(convolver, "kernel-path", "")[0] && !kernel_name(convolver)[0])
        return;
    add_gain(reader->file, BOTH_EARS, gain_of(reader, convolver, "wet", 0));
    if (gain_of(reader, convolver, "dry", -100) > -100)
        leave_out(reader, "the convolver's dry sound");
    if (number_of(reader, convolver, (struct field){"ir-width", 0, 200, 100}) != 100)
        leave_out(reader, "the convolver's stereo width");
    const bool normalise = !member(convolver, "autogain") || flag_of(convolver, "autogain");
    if (reader->result == 0 &&
        (reader->result = find_response(reader, convolver, ".irs", path, reader->error)) < 0 &&
        find_response(reader, convolver, ".sofa", path, NULL) == 0)
        reader->result = 0;
    if (reader->result == 0)
        reader->result = add_kernel(reader->file, path, normalise, reader->error);
}

static bool is_kind(const char *name, const char *kind)
{
    char start[16];
    format_text(start, sizeof start, "%.*s", (int)strcspn(name, "#"), name);
    return same_name(start, kind);
}

static void read_effect(struct reader *reader, const char *name, const cJSON *effect)
{
    const bool is_equaliser = is_kind(name, "equalizer"), is_convolver = is_kind(name, "convolver");
    const bool is_on =
        !flag_of(effect, "bypass") && (!member(effect, "state") || flag_of(effect, "state"));
    if (!is_equaliser && !is_convolver) {
        if (is_on)
            leave_out(reader, name);
        return;
    }
    reader->has_correction |= effect != NULL;
    if (!is_on || !effect)
        return;
    add_gain(reader->file, BOTH_EARS,
             gain_of(reader, effect, "input-gain", 0) + gain_of(reader, effect, "output-gain", 0));
    (is_equaliser ? read_equaliser : read_convolver)(reader, effect);
    if (reader->result < 0)
        error_prefix(reader->error, "%.40s", name);
}

static int read_preset(struct reader *reader, const cJSON *preset)
{
    const cJSON *output = member(preset, "output"), *order = member(output, "plugins_order"), *name;
    if (!output && member(preset, "input"))
        return FAIL(reader->error, -EINVAL,
                    "is an EasyEffects preset for a microphone; take one from its output folder");
    if (!cJSON_IsArray(order))
        return FAIL(reader->error, -EINVAL,
                    "is JSON, but not an EasyEffects preset: it has no output.plugins_order");
    if (cJSON_GetArraySize(order) > MOST_EFFECTS)
        return FAIL(reader->error, -E2BIG, "has more effects than the limit of %d", MOST_EFFECTS);
    cJSON_ArrayForEach (name, order)
        if (reader->result == 0 && cJSON_IsString(name))
            read_effect(reader, name->valuestring, member(output, name->valuestring));

    if (reader->result == 0 && !reader->has_correction)
        return FAIL(reader->error, -EINVAL, "has no equalizer or convolver%s%s",
                    reader->left_out[0] ? ", only: " : "", reader->left_out);
    if (reader->left_out[0])
        add_warning(reader->file, "these effects are left out: %s", reader->left_out);
    return reader->result;
}

int easyeffects_read(struct filter_file *file, const struct text *text, otolith_error *error)
{
    const char *end = text->content;
    const locale_t before = uselocale(plain_locale());
    cJSON *preset = cJSON_ParseWithOpts(text->content, &end, true);
    uselocale(before);
    const char *garbled = strstr(text->content, UNKNOWN_CHARACTER);
    if (!preset || garbled) {
        cJSON_Delete(preset);
        return FAIL(error, -EINVAL, "%s: line %u: is not valid %s", text->name,
                    line_at(text->content, garbled ? garbled : end),
                    garbled ? "UTF-8; save the file as UTF-8" : "JSON");
    }
    struct reader reader = {.file = file, .folder = text->folder, .error = error};
    const int result = read_preset(&reader, preset);
    cJSON_Delete(preset);
    if (result < 0)
        error_prefix(error, "%s", text->name);
    return result;
}
