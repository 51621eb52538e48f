/* The reader of each kind of correction, and what they share. Control side only. */
#pragma once

#include "headphones/filter_file.h"
#include "text/text.h"

int apo_read(struct filter_file *file, const char *path, otolith_error *error);
int easyeffects_read(struct filter_file *file, const struct text *text, otolith_error *error);
int viper_read(struct filter_file *file, struct text *text, otolith_error *error);

/* In these, `ears` has a bit for each ear. */
void add_gain(struct filter_file *file, unsigned ears, double gain_db);
int add_filter(struct filter_file *file, unsigned ears, const struct eq_filter *filter,
               otolith_error *error);
int add_delay(struct filter_file *file, unsigned ears, double seconds, otolith_error *error);

/* Gives the ears the channels of an audio file, counted round and round; an ear whose channel is
 * negative gets none. With `normalise`, the stronger channel is brought to unit energy. */
int add_fir(struct filter_file *file, const char *path, const int channels[EARS], bool normalise,
            otolith_error *error);

/* A convolver's file: a response for each ear; or a head, if it is a SOFA file or has four
 * channels. */
int add_kernel(struct filter_file *file, const char *path, bool normalise, otolith_error *error);

/* Adds a clause to the warning, unless it is there already. */
void add_warning(struct filter_file *file, const char *format, ...) PRINTF_LIKE(2, 3);

/* Finds a file that was named on Windows, or on another machine: with backslashes, in any letter
 * case, or by a whole path of which only the end is found in `folder`. */
int windows_path_find(const char *name, const char *folder, char path[PATH_MAX],
                      otolith_error *error);

/* A band of EasyEffects' equaliser, with the words that its presets use. */
struct easyeffects_band {
    const char *type, *mode;
    double frequency_hz, gain_db, q;
    int slope;
};

int easyeffects_add_band(struct filter_file *file, unsigned ears,
                         const struct easyeffects_band *band, otolith_error *error);
