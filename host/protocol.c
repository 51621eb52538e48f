#include "host/protocol.h"

#include <dirent.h>
#include <fcntl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "text/unicode.h"

int socket_folder(char path[PATH_MAX], bool create, otolith_error *error)
{
    char inside[PATH_MAX];
    struct stat status;
    int result = user_path(FOLDER_RUNTIME, NULL, path, error);
    if (result == 0 && create && (result = user_path(FOLDER_RUNTIME, "socket", inside, error)) == 0)
        result = make_parents(inside, error);
    if (result < 0)
        return result;
    if (lstat(path, &status) != 0)
        return fail_errno(error, path);
    if (!S_ISDIR(status.st_mode))
        return FAIL(error, -ENOTDIR, "%s: is not a folder; remove it", path);
    if (status.st_uid != geteuid())
        return FAIL(error, -EPERM,
                    "%s: belongs to another user (uid %u); remove it, or set "
                    "XDG_RUNTIME_DIR to a folder of your own",
                    path, (unsigned)status.st_uid);
    if (status.st_mode & (S_IWGRP | S_IWOTH))
        return FAIL(error, -EPERM, "%s: other users can write to it; run chmod 700 on it", path);
    return 0;
}

struct sockaddr_un socket_address(const char *folder, int folder_fd, const char *name)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    if (!format_text(address.sun_path, sizeof address.sun_path, "%s/%s", folder, name))
        format_text(address.sun_path, sizeof address.sun_path, "/proc/self/fd/%d/%s", folder_fd,
                    name);
    return address;
}

int socket_pid(const char *name)
{
    const char *dash = strchr(name, '-'), *dot = strrchr(name, '.');
    if (!dash || !dot || strcmp(dot, ".sock") != 0)
        return 0;
    const long pid = strtol(dash + 1, NULL, 10);
    return pid > 0 && pid <= INT_MAX ? (int)pid : 0;
}

bool peer_is_user(int fd)
{
    struct ucred peer;
    socklen_t size = sizeof peer;
    return getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 && peer.uid == geteuid();
}

int socket_connect(const char *folder, const char *name)
{
    const int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (fd < 0)
        return -errno;
    const int folder_fd = open(folder, O_PATH | O_DIRECTORY | O_CLOEXEC);
    const struct sockaddr_un address = socket_address(folder, folder_fd, name);
    int result = connect(fd, (const struct sockaddr *)&address, sizeof address) == 0 ? fd : -errno;
    if (result >= 0 && !peer_is_user(fd))
        result = -EPERM;
    if (result < 0)
        close(fd);
    if (folder_fd >= 0)
        close(folder_fd);
    return result;
}

void sockets_visit(const char *folder, void (*visit)(void *context, const char *name),
                   void *context)
{
    struct dirent **entries;
    const int count = scandir(folder, &entries, NULL, versionsort);
    for (int i = 0; i < count; i++) {
        if (socket_pid(entries[i]->d_name))
            visit(context, entries[i]->d_name);
        free(entries[i]);
    }
    if (count >= 0)
        free(entries);
}

int queue_append(struct byte_queue *queue, const char *bytes, size_t size)
{
    if (!queue->bytes || queue->size + size > queue->capacity) {
        const size_t capacity = power_of_two_from(queue->size + size);
        char *larger = realloc(queue->bytes, capacity);
        if (!larger)
            return -ENOMEM;
        queue->bytes = larger;
        queue->capacity = capacity;
    }
    memcpy(queue->bytes + queue->size, bytes, size);
    queue->size += size;
    return 0;
}

void queue_consume(struct byte_queue *queue, size_t size)
{
    queue->size -= size;
    if (queue->size > 0) {
        memmove(queue->bytes, queue->bytes + size, queue->size);
    } else {
        free(queue->bytes);
        *queue = (struct byte_queue){0};
    }
}

int queue_message(struct byte_queue *queue, const cJSON *message)
{
    char *line = cJSON_PrintUnformatted(message);
    if (!line)
        return -ENOMEM;
    const size_t length = strlen(line);
    line[length] = '\n';
    const int result = queue_append(queue, line, length + 1);
    cJSON_free(line);
    return result;
}

int queue_receive(struct byte_queue *queue, int fd)
{
    char bytes[8192];
    const ssize_t got = recv(fd, bytes, sizeof bytes, MSG_DONTWAIT);
    if (got < 0)
        return errno == EAGAIN || errno == EINTR ? 0 : -errno;
    return got == 0 ? -EPIPE : queue_append(queue, bytes, (size_t)got);
}

int queue_send(struct byte_queue *queue, int fd)
{
    const ssize_t sent =
        queue->size ? send(fd, queue->bytes, queue->size, MSG_DONTWAIT | MSG_NOSIGNAL) : 0;
    if (sent < 0)
        return errno == EAGAIN || errno == EINTR ? 0 : -errno;
    queue_consume(queue, (size_t)sent);
    return 0;
}

bool queue_take_message(struct byte_queue *queue, cJSON **message)
{
    char *end = queue->size ? memchr(queue->bytes, '\n', queue->size) : NULL;
    if (!end)
        return false;
    *end = '\0';
    *message = cJSON_ParseWithOpts(queue->bytes, NULL, true);
    if (!cJSON_IsObject(*message)) {
        cJSON_Delete(*message);
        *message = NULL;
    }
    queue_consume(queue, (size_t)(end + 1 - queue->bytes));
    return true;
}

const char *json_text(const cJSON *object, const char *name, const char *fallback)
{
    const char *text = cJSON_GetStringValue(cJSON_GetObjectItemCaseSensitive(object, name));
    return text ? text : fallback;
}

double json_number(const cJSON *object, const char *name, double fallback)
{
    const cJSON *item = cJSON_GetObjectItemCaseSensitive(object, name);
    return cJSON_IsNumber(item) ? item->valuedouble : fallback;
}

bool json_flag(const cJSON *object, const char *name)
{
    return cJSON_IsTrue(cJSON_GetObjectItemCaseSensitive(object, name));
}

void json_add_text(cJSON *object, const char *name, const char *text)
{
    char repaired[3 * SETTING_TEXT_SIZE];
    unicode_repair(text, repaired, sizeof repaired);
    cJSON_AddStringToObject(object, name, repaired);
}

cJSON *settings_to_json(const otolith_settings *settings, enum scope scope, bool changes_only)
{
    cJSON *object = cJSON_CreateObject();
    char number[NUMBER_SIZE];
    for (enum key key = 0; key < KEY_COUNT; key++) {
        const struct setting *row = &setting_table[key];
        const double value = settings_number(settings, key);
        if (!(key_scope(key) & scope) || (changes_only && settings->states[key] == KEY_ABSENT))
            continue;
        const char *text = settings_format(settings, key, number);
        if (changes_only) /* A host needs a file's name byte for byte. */
            cJSON_AddStringToObject(object, row->name, text);
        else if (key_is_text(key) || row->kind == KIND_CHOICE || isnan(value))
            json_add_text(object, row->name, text);
        else if (row->kind == KIND_SWITCH)
            cJSON_AddBoolToObject(object, row->name, value != 0);
        else
            cJSON_AddNumberToObject(object, row->name, value);
    }
    return object;
}

cJSON *given_to_json(const otolith_settings *given, enum scope scope)
{
    cJSON *settings = settings_to_json(given, scope, false);
    for (enum key key = 0; key < KEY_COUNT; key++)
        if (!settings_has(given, key))
            cJSON_DeleteItemFromObjectCaseSensitive(settings, setting_table[key].name);
    return settings;
}

static const char *const device_kinds[] = {
    [DEVICE_AUTO] = "unknown", [DEVICE_HEADPHONES] = "headphones", [DEVICE_SPEAKERS] = "speakers"};

int device_kind_from_json(const cJSON *device)
{
    for (int kind = 0; kind < (int)COUNT_OF(device_kinds); kind++)
        if (strcmp(json_text(device, "kind", ""), device_kinds[kind]) == 0)
            return kind;
    return DEVICE_AUTO;
}

cJSON *device_to_json(const struct device *device, const otolith_settings *given)
{
    cJSON *object = cJSON_CreateObject();
    cJSON_AddStringToObject(object, "id", device->id);
    cJSON_AddStringToObject(object, "name", device->name);
    cJSON_AddStringToObject(object, "description", device->description);
    cJSON_AddStringToObject(object, "port", device->port);
    cJSON_AddStringToObject(object, "port_description", device->port_description);
    cJSON_AddStringToObject(object, "kind", device_kinds[device->kind]);
    cJSON_AddStringToObject(object, "why", device->why);
    cJSON_AddBoolToObject(object, "has_apps", device->has_apps);
    cJSON_AddBoolToObject(object, "in_use", device->in_use);
    cJSON_AddItemToObject(object, "settings", given_to_json(given, SCOPE_OF_DEVICES));
    return object;
}

int setting_from_json(otolith_settings *settings, const cJSON *item, enum scope scope,
                      otolith_error *error)
{
    char number[NUMBER_SIZE];
    const char *value = cJSON_IsNumber(item) ? number_format(item->valuedouble, number)
                        : cJSON_IsBool(item) ? (cJSON_IsTrue(item) ? "true" : "false")
                        : cJSON_IsNull(item) ? "default"
                                             : cJSON_GetStringValue(item);
    const struct origin origin = {.scope = scope, .absolute_only = true};
    return settings_parse(settings, item->string ? item->string : "", value ? value : "", origin,
                          error);
}
