/* An ambience model, as it is and then with a true checksum, which a fuzzer would never find. */
#include "ambience/model.h"

#include <endian.h>

#include "fuzz.h"

enum { CHECKSUM_AT = 32, HEADER_BYTES = 36 };

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct model model = {0};
    otolith_error error;
    model_parse(&model, data, size, &error);
    model_free(&model);
    uint8_t *copy = size >= HEADER_BYTES ? malloc(size) : NULL;
    if (!copy)
        return 0;
    const uint32_t checksum = htole32((uint32_t)hash_bytes(
        hash_bytes(HASH_START, data, CHECKSUM_AT), data + HEADER_BYTES, size - HEADER_BYTES));
    memcpy(copy, data, size);
    memcpy(copy + CHECKSUM_AT, &checksum, sizeof checksum);
    play_with("width", size % 64 < 32 ? "0" : "90", file_of(copy, size));
    free(copy);
    return 0;
}
