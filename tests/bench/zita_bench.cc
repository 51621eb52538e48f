/* zita-bench SECONDS: zita-convolver on a stereo 2 s response, with its default options and no
 * added latency, in ns per frame. Its worker threads are counted. */
#include <sched.h>
#include <zita-convolver.h>

#include <algorithm>
#include <vector>

#include "harness.h"

namespace
{

constexpr int channels = 2, response_frames = 2 * RATE, input_blocks = 188;

struct Room {
    Convproc convolver;
    std::vector<float> response[channels], input[channels];
    size_t block = 0;
};

bool gives_its_response(Room &room)
{
    bool same = true;
    for (int at = 0; at < response_frames; at += USUAL_BLOCK) {
        for (int c = 0; c < channels; c++) {
            std::fill_n(room.convolver.inpdata(c), USUAL_BLOCK, 0.0f);
            room.convolver.inpdata(c)[0] = at == 0 ? 1.0f : 0.0f;
        }
        room.convolver.process(true);
        for (int c = 0; c < channels; c++)
            for (int i = 0; i < USUAL_BLOCK; i++)
                same &= std::fabs(room.convolver.outdata(c)[i] - room.response[c][at + i]) < 1e-6f;
    }
    return same;
}

void run_block(void *context)
{
    Room &room = *static_cast<Room *>(context);
    room.block = (room.block + 1) % input_blocks;
    for (int c = 0; c < channels; c++)
        std::copy_n(&room.input[c][room.block * USUAL_BLOCK], USUAL_BLOCK,
                    room.convolver.inpdata(c));
    room.convolver.process(true);
}

} // namespace

int main(int argc, char **argv)
{
    require(argc == 2, "usage: zita-bench SECONDS");
    const long blocks = static_cast<long>(number_between(argv[1], 0.2, 3600) * RATE / USUAL_BLOCK);
    Room room;
    require(room.convolver.configure(channels, channels, response_frames, USUAL_BLOCK, USUAL_BLOCK,
                                     Convproc::MAXPART, 1.0f / channels) == 0,
            "zita-convolver refuses the sizes");
    for (int c = 0; c < channels; c++) {
        for (int i = 0; i < response_frames; i++)
            room.response[c].push_back(decaying_noise(i, response_frames));
        for (int i = 0; i < input_blocks * USUAL_BLOCK; i++)
            room.input[c].push_back(0.1f * noise());
        require(room.convolver.impdata_create(c, c, 1, room.response[c].data(), 0,
                                              response_frames) == 0,
                "zita-convolver refuses the response");
    }
    require(room.convolver.start_process(0, SCHED_OTHER) == 0, "cannot start the workers");
    /* Nothing tells when its threads have started, but until then the response comes out late. */
    int tries = 0;
    while (sched_yield() == 0 && !gives_its_response(room))
        require(++tries < 20, "the response is wrong or late");

    printf("%.3f\n", median_block_ns(run_block, &room, blocks) / USUAL_BLOCK);
    require_sound(room.convolver.outdata(0), USUAL_BLOCK);
    room.convolver.stop_process();
    room.convolver.cleanup();
    return EXIT_SUCCESS;
}
