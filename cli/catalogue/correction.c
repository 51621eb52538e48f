/* From OPRA's parameters, as its schemas/eq_info.json has them, to the lines of Equalizer APO. */
#include "catalogue/catalogue.h"
#include "host/protocol.h"

static const struct band_kind {
    const char *name, *ours;
    const char *first_order; /* for those that have a slope in place of a Q */
    bool has_gain;
} kinds[] = {
    {"peak_dip", "PK", NULL, true},
    {"low_shelf", "LSC", NULL, true},
    {"high_shelf", "HSC", NULL, true},
    {"band_pass", "BP"},
    {"band_stop", "NO"},
    {"low_pass", "LPQ", "LP1"},
    {"high_pass", "HPQ", "HP1"},
};

/* A member that is there must be a number. */
static double number_of(const cJSON *object, const char *name, double otherwise)
{
    return json_number(object, name, cJSON_HasObjectItem(object, name) ? NAN : otherwise);
}

/* With three decimals, it could be taken for a number of thousands. */
static void start_filter(FILE *out, int *count, const char *type, double frequency_hz)
{
    fprintf(out, "Filter %d: ON %s Fc %.*f Hz", ++*count, type,
            frequency_hz == floor(frequency_hz) ? 0 : 4, frequency_hz);
}

/* A slope is that of a Butterworth filter, at 6 dB an octave for each order. */
static void write_butterworth(FILE *out, int *count, const struct band_kind *kind,
                              double frequency_hz, int order)
{
    for (int pair = 0; pair < order / 2; pair++) {
        start_filter(out, count, kind->ours, frequency_hz);
        fprintf(out, " Q %.4f\n", 0.5 / sin(M_PI * (2 * pair + 1) / (2 * order)));
    }
    if (order % 2) {
        start_filter(out, count, kind->first_order, frequency_hz);
        fputc('\n', out);
    }
}

static int write_band(FILE *out, int *count, const cJSON *band, otolith_error *error)
{
    const struct band_kind *kind = kinds;
    while (kind < kinds + COUNT_OF(kinds) && strcmp(kind->name, json_text(band, "type", "")) != 0)
        kind++;
    if (kind == kinds + COUNT_OF(kinds))
        return FAIL(error, -ENOTSUP, "it has a band of the type '%.40s', which Otolith cannot play",
                    json_text(band, "type", ""));
    const double frequency_hz = number_of(band, "frequency", NAN), q = number_of(band, "q", NAN),
                 gain_db = number_of(band, "gain_db", 0), order = number_of(band, "slope", 12) / 6;
    const bool has_order = order >= 1 && order <= 6 && order == floor(order);
    const char *lack = !(frequency_hz >= 1 && frequency_hz < 1e6) ? "frequency"
                       : kind->first_order                        ? (has_order ? NULL : "slope")
                       : !(q > 0 && q < 1e6)                      ? "q"
                       : !(fabs(gain_db) < 1e6)                   ? "gain"
                                                                  : NULL;
    if (lack)
        return FAIL(error, -EINVAL, "a band of the type %s has no usable %s", kind->name, lack);
    if (kind->first_order) {
        write_butterworth(out, count, kind, frequency_hz, (int)order);
        return 0;
    }
    start_filter(out, count, kind->ours, frequency_hz);
    if (kind->has_gain)
        fprintf(out, " Gain %.6g dB", gain_db);
    fprintf(out, " Q %.6g\n", q);
    return 0;
}

static int write_all_lines(FILE *out, const struct correction *correction, const cJSON *parameters,
                           otolith_error *error)
{
    const cJSON *bands = cJSON_GetObjectItemCaseSensitive(parameters, "bands"), *band;
    const double gain_db = number_of(parameters, "gain_db", 0);
    if (!cJSON_IsArray(bands) || !(fabs(gain_db) < 1e6))
        return FAIL(error, -ENOTSUP, "it is not a parametric equaliser with bands and a gain");
    fprintf(out, "# A correction for the %s %s.\n# By %s. %s\n", correction->vendor,
            correction->product, correction->author, correction->details);
    if (correction->link[0])
        fprintf(out, "# %s\n", correction->link);
    fprintf(out, "# From OPRA, " OPRA_LINK ", as %s\n", correction->id);
    fprintf(out, "# Under " OPRA_LICENCE ". Only its notation has been changed.\n");
    fprintf(out, "Preamp: %.6g dB\n", gain_db);
    int count = 0;
    cJSON_ArrayForEach (band, bands)
        if (write_band(out, &count, band, error) < 0)
            return -EINVAL;
    return 0;
}

int correction_to_text(const struct correction *correction, char **text, otolith_error *error)
{
    size_t size;
    *text = NULL;
    FILE *out = open_memstream(text, &size);
    if (!out)
        return FAIL_NO_MEMORY(error);
    cJSON *parameters = cJSON_Parse(correction->parameters);
    const int result = write_all_lines(out, correction, parameters, error);
    cJSON_Delete(parameters);
    const bool has_failed = ferror(out);
    return fclose(out) != 0 || has_failed ? FAIL_NO_MEMORY(error) : result;
}
