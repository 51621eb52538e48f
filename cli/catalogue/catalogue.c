/* Parsing all of OPRA's JSON would take longer than a search may. So our copy has the fields of
 * each correction one after another, each with a NUL at its end, and then a checksum. */
#include "catalogue/catalogue.h"

#include <search.h>

#include "host/protocol.h"
#include "text/unicode.h"

/* A copy in another format has another checksum, and so is fetched again. */
#define FORMAT_VERSION 1

enum { FIELDS = sizeof(struct correction) / sizeof(const char *) };

/* A vendor or a product. */
struct item {
    bool is_product;
    char id[FIELD_SIZE], name[FIELD_SIZE], vendor_id[FIELD_SIZE];
};

struct conversion {
    void *items;
    FILE *out;
    int count;
    bool ends_on_orphan;
};

static int compare_items(const void *one, const void *other)
{
    const struct item *a = one, *b = other;
    return a->is_product != b->is_product ? a->is_product - b->is_product : strcmp(a->id, b->id);
}

static const char *clean(const cJSON *object, const char *name, char text[FIELD_SIZE])
{
    unicode_repair(json_text(object, name, ""), text, FIELD_SIZE);
    for (unsigned char *at = (unsigned char *)text; *at; at++) {
        if (*at == 0xc2 && at[1] < 0xa0)
            *at = at[1] = ' ';
        else if (*at < ' ' || *at == 0x7f)
            *at = ' ';
    }
    return text;
}

static const struct item *find_item(const struct conversion *conversion, bool is_product,
                                    const char *id)
{
    struct item wanted = {is_product};
    format_text(wanted.id, FIELD_SIZE, "%s", id);
    struct item *const *found = tfind(&wanted, &conversion->items, compare_items);
    return found ? *found : NULL;
}

static bool note_item(struct conversion *conversion, const cJSON *entry)
{
    const cJSON *data = cJSON_GetObjectItemCaseSensitive(entry, "data");
    const char *type = json_text(entry, "type", "");
    struct item item = {strcmp(type, "product") == 0}, *kept;
    if ((!item.is_product && strcmp(type, "vendor") != 0) ||
        find_item(conversion, item.is_product, clean(entry, "id", item.id)))
        return true;
    clean(data, "name", item.name);
    clean(data, "vendor_id", item.vendor_id);
    if ((kept = malloc(sizeof *kept)))
        *kept = item;
    if (kept && tsearch(kept, &conversion->items, compare_items))
        return true;
    free(kept);
    return false;
}

/* A correction of a kind that we do not know is kept with no parameters, to be refused by name. */
static bool write_correction(struct conversion *conversion, const cJSON *entry)
{
    char texts[4][FIELD_SIZE];
    const cJSON *data = cJSON_GetObjectItemCaseSensitive(entry, "data");
    const bool is_correction = strcmp(json_text(entry, "type", ""), "eq") == 0;
    const struct item *product = find_item(conversion, true, clean(data, "product_id", texts[0]));
    const struct item *vendor = product ? find_item(conversion, false, product->vendor_id) : NULL;
    conversion->ends_on_orphan = is_correction && !vendor;
    if (!is_correction || !vendor || !clean(entry, "id", texts[0])[0])
        return true;
    const cJSON *parameters = cJSON_GetObjectItemCaseSensitive(data, "parameters");
    const bool is_known =
        parameters && strcmp(json_text(data, "type", "parametric_eq"), "parametric_eq") == 0;
    char *json = is_known ? cJSON_PrintUnformatted(parameters) : NULL;
    const char *const fields[FIELDS] = {texts[0],
                                        vendor->name,
                                        product->name,
                                        clean(data, "author", texts[1]),
                                        clean(data, "details", texts[2]),
                                        clean(data, "link", texts[3]),
                                        json ? json : ""};
    for (size_t i = 0; i < FIELDS; i++)
        fwrite(fields[i], 1, strlen(fields[i]) + 1, conversion->out);
    conversion->count++;
    const bool is_whole = json || !is_known;
    cJSON_free(json);
    return is_whole;
}

/* `visit` fails only without memory. */
static int visit_entries(FILE *in, struct conversion *conversion,
                         bool (*visit)(struct conversion *conversion, const cJSON *entry),
                         otolith_error *error)
{
    char *line = NULL;
    size_t capacity = 0;
    int result = 0;
    rewind(in);
    for (unsigned number = 1; result == 0 && getline(&line, &capacity, in) > 0; number++) {
        if (strlen(line) && !line[strspn(line, " \t\r\n")])
            continue;
        /* A tree of JSON takes many times the room of its text. */
        cJSON *entry = strlen(line) < 1 << 20 ? cJSON_ParseWithOpts(line, NULL, true) : NULL;
        if (!json_text(entry, "type", NULL))
            result =
                FAIL(error, -EINVAL, "line %u is %s", number,
                     feof(in) && line[0] == '{' ? "cut short" : "not an entry of OPRA's catalogue");
        else if (!visit(conversion, entry))
            result = FAIL_NO_MEMORY(error);
        cJSON_Delete(entry);
    }
    free(line);
    return result == 0 && !feof(in) ? fail_errno(error, "cannot be read") : result;
}

static uint64_t checksum(const char *bytes, size_t size)
{
    return hash_bytes(HASH_START + FORMAT_VERSION, bytes, size);
}

/* A correction may come before its product, so the lines are read twice. */
int catalogue_convert(FILE *in, char **copy, size_t *size, otolith_error *error)
{
    *copy = NULL;
    struct conversion conversion = {.out = open_memstream(copy, size)};
    if (!conversion.out)
        return FAIL_NO_MEMORY(error);
    int result = visit_entries(in, &conversion, note_item, error);
    if (result == 0)
        result = visit_entries(in, &conversion, write_correction, error);
    tdestroy(conversion.items, free);
    if (fflush(conversion.out) == 0)
        fwrite(&(uint64_t){checksum(*copy, *size)}, sizeof(uint64_t), 1, conversion.out);
    const bool has_failed = ferror(conversion.out);
    if (fclose(conversion.out) != 0 || has_failed)
        return FAIL_NO_MEMORY(error);
    if (result == 0 && conversion.ends_on_orphan)
        return FAIL(error, -EINVAL, "it is cut short, before the product of its last correction");
    if (result == 0 && conversion.count == 0)
        return FAIL(error, -EINVAL, "it has no corrections");
    return result < 0 ? result : conversion.count;
}

int catalogue_open(struct catalogue *catalogue, char *copy, size_t size, otolith_error *error)
{
    *catalogue = (struct catalogue){.bytes = copy};
    const size_t length = size - min_size(size, sizeof(uint64_t));
    if (length == 0 || copy[length - 1] != '\0' ||
        memcmp(copy + length, &(uint64_t){checksum(copy, length)}, sizeof(uint64_t)) != 0)
        return FAIL(error, -EINVAL, "the copy of the catalogue is damaged");
    size_t fields = 0;
    for (const char *at = copy; at < copy + length; at += strlen(at) + 1)
        fields++;
    if (!(catalogue->corrections = calloc(fields / FIELDS + 1, sizeof(struct correction))))
        return FAIL_NO_MEMORY(error);
    for (const char *at = copy; catalogue->count < fields / FIELDS; catalogue->count++) {
        const char *f[FIELDS];
        for (size_t i = 0; i < FIELDS; i++, at += strlen(at) + 1)
            f[i] = at;
        catalogue->corrections[catalogue->count] =
            (struct correction){f[0], f[1], f[2], f[3], f[4], f[5], f[6]};
    }
    return 0;
}

void catalogue_close(struct catalogue *catalogue)
{
    free(catalogue->corrections);
    free(catalogue->bytes);
    *catalogue = (struct catalogue){0};
}
