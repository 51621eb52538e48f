/* The first line is searched for in a catalogue that is made of the others. What is found must be
 * written as a correction, or be refused with a message. */
#include "catalogue/search.h"
#include "fuzz.h"

static void search(const struct catalogue *catalogue, const char *words)
{
    struct hit *hits;
    const int count = catalogue_search(catalogue, words, &hits);
    hits_are_certain(hits, count);
    for (int i = 0; i < count; i++) {
        char product[FIELD_SIZE], details[2 * FIELD_SIZE], *text;
        otolith_error error = {0};
        hit_describe(&hits[i], product, details);
        if (correction_to_text(hits[i].correction, &text, &error) < 0 && !error.message[0])
            abort();
        free(text);
    }
    free(hits);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const uint8_t *end = memchr(data, '\n', size);
    if (!end)
        return 0;
    char *words = strndup((const char *)data, (size_t)(end - data)), *copy;
    FILE *in = fopen(file_of(end, size - (size_t)(end - data)), "r");
    struct catalogue catalogue = {0};
    if (!words || !in)
        abort();
    if (catalogue_convert(in, &copy, &size, NULL) < 0)
        free(copy);
    else if (catalogue_open(&catalogue, copy, size, NULL) < 0)
        abort();
    search(&catalogue, words);
    catalogue_close(&catalogue);
    fclose(in);
    free(words);
    return 0;
}
