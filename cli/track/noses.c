#include "track/noses.h"

#include "settings/rules.h"
#include "text/unicode.h"

#define FOLDER "noses"

enum { NOSE_VERSION = 1 };

static int path_of(const char *address, char path[PATH_MAX], otolith_error *error)
{
    char name[64];
    format_text(name, sizeof name, FOLDER "/%s.conf", address);
    return user_path(FOLDER_STATE, name, path, error);
}

static int read_file(const char *path, struct vec3 *left, otolith_error *error)
{
    static const char *const keys[] = {"left_x", "left_y", "left_z"};
    double parts[3] = {NAN, NAN, NAN};
    struct text text = {0};
    struct ini_line line;
    int result = text_open(&text, path, error);
    for (char *next; result == 0 && (next = text_next_line(&text));) {
        size_t part = 0;
        if ((result = ini_split(next, &line, error)) < 0 || !line.key)
            continue;
        while (part < COUNT_OF(keys) && !same_name(line.key, keys[part]))
            part++;
        result = part == COUNT_OF(keys)
                     ? ini_preamble(&line, NOSE_VERSION, error)
                     : number_parse(line.value, (struct number_form){UNIT_NONE, 1, true},
                                    &parts[part], error);
    }
    text_close(&text);
    *left = (struct vec3){(float)parts[0], (float)parts[1], (float)parts[2]};
    return result;
}

struct vec3 nose_read(const char *address)
{
    char path[PATH_MAX];
    struct vec3 left;
    otolith_error error;
    const bool is_good = path_of(address, path, &error) == 0 &&
                         read_file(path, &left, &error) == 0 &&
                         fabsf(vec3_length(left) - 1) < 0.01f;
    return is_good ? left : (struct vec3){0};
}

int nose_write(const char *address, struct vec3 left, otolith_error *error)
{
    char path[PATH_MAX], text[256], x[NUMBER_SIZE], y[NUMBER_SIZE], z[NUMBER_SIZE];
    struct vec3 old;
    const int result = path_of(address, path, error);
    if (result < 0 || read_file(path, &old, error) == -ENOTSUP) /* It is a newer Otolith's. */
        return error->code;
    format_text(text, sizeof text, "version = %d\nleft_x = %s\nleft_y = %s\nleft_z = %s\n",
                NOSE_VERSION, number_format(left.x, x), number_format(left.y, y),
                number_format(left.z, z));
    return file_store(path, text, strlen(text), error);
}

uint64_t nose_stamp(const char *address)
{
    char path[PATH_MAX];
    return path_of(address, path, NULL) == 0 ? file_stamp(path) : 0;
}

int noses_forget(otolith_error *error)
{
    char folder[PATH_MAX];
    const int result = user_path(FOLDER_STATE, FOLDER, folder, error);
    if (result < 0)
        return result;
    folder_remove(folder);
    return file_stamp(folder) ? FAIL(error, -EIO, "%s: cannot be removed", folder) : 0;
}
