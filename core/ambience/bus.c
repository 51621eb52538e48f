/* Inverse FFT and overlap-add. Successive frames are independent noise, so their powers add: the
 * window is a sine, whose squares sum to 1, and the level has no ripple. */
#include "ambience/bus.h"

enum { SPECTRA = 9 };

size_t ambience_frame_size(unsigned rate_hz)
{
    return max_size(256, power_of_two_from(rate_hz / 66));
}

struct ambience_bus *ambience_bus_create(unsigned rate_hz)
{
    const size_t size = ambience_frame_size(rate_hz), floats = fft_floats(size);
    struct ambience_bus *bus = calloc(1, sizeof *bus);
    float *memory = alloc_floats((SPECTRA + 1) * floats);
    const struct fft *fft = fft_get(size);
    if (!bus || !memory || !fft) {
        free(bus);
        free(memory);
        return NULL;
    }
    *bus = (struct ambience_bus){
        .fft = fft, .size = size, .hop = size / 2, .floats = floats, .window = memory};
    float **const parts[SPECTRA] = {&bus->sums[LEFT],    &bus->sums[RIGHT], &bus->output[LEFT],
                                    &bus->output[RIGHT], &bus->signal,      &bus->bin_powers,
                                    &bus->envelope,      &bus->noise,       &bus->half_sines};
    for (size_t i = 0; i < SPECTRA; i++)
        *parts[i] = memory + (i + 1) * floats;

    for (size_t i = 0; i < size; i++) {
        bus->window[i] = (float)sin(M_PI * ((double)i + 0.5) / (double)size);
        bus->half_sines[i] = (float)square(sin(M_PI * (double)i / (double)size));
    }
    for (size_t level = 0; level < COUNT_OF(bus->powers); level++)
        bus->powers[level] = (float)model_power((uint8_t)level);
    return bus;
}

void ambience_bus_destroy(struct ambience_bus *bus)
{
    if (bus)
        free(bus->window);
    free(bus);
}

void ambience_bus_tick(struct ambience_bus *bus, uint64_t now)
{
    if (now % bus->hop != 0 || !ambience_bus_sounding(bus))
        return;
    for (int ear = 0; ear < EARS; ear++) {
        float *output = bus->output[ear];
        memcpy(output, output + bus->hop, bus->hop * sizeof *output);
        silence(output + bus->hop, bus->hop);
        if (!bus->gathered)
            continue;
        fft_inverse(bus->fft, bus->sums[ear], bus->signal);
        silence(bus->sums[ear], bus->floats);
        for (size_t i = 0; i < bus->size; i++)
            output[i] += bus->signal[i] * bus->window[i];
    }
    /* A send for each ambience would need a third transform. The room gets the ears' own sound, at
     * the power that those sends would have had. */
    bus->send_from = bus->send_to;
    if (bus->direct_power > 0)
        bus->send_to = (float)(sqrt(bus->room_power / bus->direct_power) / 2);
    bus->hops_left = bus->gathered ? 2 : bus->hops_left - 1;
    bus->direct_power = bus->room_power = 0;
    bus->gathered = false;
}

void ambience_bus_run(const struct ambience_bus *bus, float *const ears[EARS],
                      float *const sends[EARS], struct slice slice)
{
    const unsigned at = (unsigned)(slice.start % bus->hop);
    const struct ramp send = ramp_between(bus->send_from, bus->send_to, at, (unsigned)bus->hop);
    for (int ear = 0; ear < EARS && bus->hops_left; ear++) {
        dsp->scale_add(ears[ear], bus->output[ear] + at, ramp_steady(1), slice.frames);
        dsp->scale_add(sends[ear], bus->output[ear] + at, send, slice.frames);
    }
}

bool ambience_bus_sounding(const struct ambience_bus *bus)
{
    return bus->gathered || bus->hops_left;
}

void ambience_bus_clear(struct ambience_bus *bus)
{
    for (int ear = 0; ear < EARS; ear++) {
        silence(bus->sums[ear], bus->floats);
        silence(bus->output[ear], bus->floats);
    }
    bus->direct_power = bus->room_power = 0;
    bus->gathered = false;
    bus->hops_left = 0;
}
