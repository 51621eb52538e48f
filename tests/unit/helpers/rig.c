#include "rig.h"

#include <sndfile.h>

const char *const every_kind[] = {
    "room=off azimuth=37",
    "room=living distance=3 orbit=200",
    "room=hall path=path.txt doppler=1 headphones=eq.txt bass=7 treble=-4",
    "renderer=parametric path=path.txt doppler=1 yaw=20",
    "hrtf=hesuvi.wav orbit=-90 headphones=graphic.txt",
    "bypass=true gain=12",
    "width=120 orbit=30",
    "dialogue=6 night=1 duck=12",
#if OTOLITH_SHAPES
    "shape=plate resonance=0.5 elevation=20 height_cue=1",
#endif
    NULL,
};

void write_sample_files(void)
{
    enum { FRAMES = 3000, CHANNELS = 7 };
    write_text("path.txt", "0 2 9 0\n0.3 1.2 -9 1\n0.3 -5 0 0\n1 0 3 -2\n");
    write_text("eq.txt", "Preamp: -3 dB\nFilter: ON PK Fc 440 Hz Gain 5 dB Q 2\n");
    write_text("graphic.txt", "GraphicEQ: 100 -6; 1000 0; 5000 -3\n");
    SF_INFO info = {
        .samplerate = RATE, .channels = CHANNELS, .format = SF_FORMAT_WAV | SF_FORMAT_FLOAT};
    SNDFILE *file = sf_open("hesuvi.wav", SFM_WRITE, &info);
    float *taps = make_noise((size_t)FRAMES * CHANNELS, 9, 0.002f);
    for (int c = 0; c < CHANNELS; c++)
        taps[c] = 1;
    ck_assert(file && sf_writef_float(file, taps, FRAMES) == FRAMES);
    sf_close(file);
}
