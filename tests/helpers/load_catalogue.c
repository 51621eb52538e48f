/* load-catalogue FILE STRIDE: makes a file of every so many corrections of a catalogue, and loads
 * it as a host would. It prints a line for each: its id, and after a tab why it was refused. */
#include "catalogue/catalogue.h"
#include "dsp/kernels.h"
#include "headphones/equaliser.h"

static void load(const struct correction *correction)
{
    otolith_error error = {0};
    struct equaliser *equaliser = NULL;
    char *text;
    FILE *out = correction_to_text(correction, &text, &error) == 0 ? fopen("eq.txt", "w") : NULL;
    if (out && (fputs(text, out) < 0 || fclose(out) != 0))
        abort();
    if (out && equaliser_create(&equaliser, "eq.txt", CORRECT_ALL, 48000, &error) == 0)
        parcel_destroy((struct parcel *)equaliser);
    printf("%s\t%s\n", correction->id, equaliser ? "" : error.code ? error.message : "no file");
    free(text);
}

int main(int count, char **list)
{
    struct catalogue catalogue;
    char *copy;
    size_t size;
    FILE *in = count == 3 ? fopen(list[1], "r") : NULL;
    if (!in || catalogue_convert(in, &copy, &size, NULL) < 0 ||
        catalogue_open(&catalogue, copy, size, NULL) < 0)
        abort();
    fclose(in);
    dsp_init();
    for (size_t i = 0; i < catalogue.count; i += strtoul(list[2], NULL, 10))
        load(&catalogue.corrections[i]);
    catalogue_close(&catalogue);
    return 0;
}
