/* A cached HRTF set, as it is and then with a true checksum. One that is accepted must be safe to
 * look up. */
#include "fuzz.h"
#include "hrtf/set.h"

static void look_around(const struct hrtf_set *set)
{
    _Alignas(64) float filters[EARS * HRTF_MOST_TAPS];
    uint32_t triangle = 0;
    for (int i = 0; i < 20; i++) {
        const struct vec3 direction = {cosf((float)i), sinf((float)i), (float)i / 10 - 1};
        const float itd_frames = hrtf_lookup(set, direction, 1, &triangle, filters);
        if (!(fabsf(itd_frames) <= 1.01 * LARGEST_ITD_SECONDS * set->header->rate_hz))
            abort();
        for (unsigned tap = 0; tap < EARS * set->header->taps; tap++)
            if (!isfinite(filters[tap]))
                abort();
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct hrtf_set set = {.header = alloc_aligned(1, size + 1), .size = size}, adopted;
    dsp_init();
    memcpy(set.header, data, size);
    if (!hrtf_adopt(&adopted, set.header, size) && size >= sizeof *set.header && size % 8 == 0)
        hrtf_seal(&set, 0);
    if (hrtf_adopt(&adopted, set.header, size))
        look_around(&adopted);
    hrtf_free(&set);
    return 0;
}
