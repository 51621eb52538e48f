/* Our block in ~/.asoundrc. The rest of the file stays as it is, byte for byte.
 *
 * The block only asks ALSA to load our files if they are there. So when Otolith is removed, the
 * user's own default comes back by itself. */
#include <alsa/asoundlib.h>
#include <unistd.h>

#include "setup/system.h"

#define BLOCK_START "\n# >>> Added by 'otolith enable'; 'otolith disable' removes it"
#define MADE_THE_FILE ", and this file"
#define BLOCK_END "# <<< otolith"
#define EARLIER_DEFAULT "otolith.before.!default "

/* The user's file, without our block. */
struct asoundrc {
    char path[PATH_MAX], *text;
    size_t size;
    bool had_block, was_default;
    bool ours; /* there was no such file before */
};

static int read_asoundrc(struct asoundrc *file, otolith_error *error)
{
    *file = (struct asoundrc){0};
    int result = path_resolve("~/.asoundrc", NULL, file->path, PATH_MAX, error);
    if (result == 0)
        result = file_read(file->path, TEXT_LIMIT_BYTES, &file->text, &file->size, error);
    if ((file->ours = result == -ENOENT))
        return 0;
    char *start = result == 0 ? strstr(file->text, BLOCK_START) : NULL;
    if (!start)
        return result;
    const char *end = strstr(start, BLOCK_END);
    if (!end) {
        free(file->text);
        return FAIL(error, -EINVAL,
                    "%s: Otolith's block has lost its last line; remove the block by hand",
                    file->path);
    }
    end += strcspn(end, "\n");
    end += *end == '\n';
    file->had_block = true;
    const char *default_conf = strstr(start, "/as-default.conf\"");
    file->was_default = default_conf && default_conf < end;
    file->ours = strncmp(start + strlen(BLOCK_START), MADE_THE_FILE, strlen(MADE_THE_FILE)) == 0;
    memmove(start, end, (size_t)(file->text + file->size - end));
    file->size -= (size_t)(end - start);
    return 0;
}

void asoundrc_migrate(void)
{
    static const char old_word[] = "\npcm.!otolith_device ";
    char path[PATH_MAX], *text = NULL, *migrated;
    size_t size = 0;
    if (path_resolve("~/.asoundrc", NULL, path, sizeof path, NULL) == 0)
        file_read(path, TEXT_LIMIT_BYTES, &text, &size, NULL);
    const char *block = text && strlen(text) == size ? strstr(text, BLOCK_START) : NULL;
    const char *word = block ? strchr(block + 1, '\n') : NULL;
    if (word && strncmp(word, old_word, strlen(old_word)) == 0 &&
        asprintf(&migrated, "%.*s\n" EARLIER_DEFAULT "%s", (int)(word - text), text,
                 word + strlen(old_word)) > 0) {
        file_replace(path, migrated, strlen(migrated), NULL);
        free(migrated);
    }
    free(text);
}

int asoundrc_remove_block(otolith_error *error)
{
    struct asoundrc file;
    int result = read_asoundrc(&file, error);
    if (result < 0)
        return result;
    if (file.had_block && file.ours && file.size == 0)
        result = unlink(file.path) == 0 ? 0 : fail_errno(error, file.path);
    else if (file.had_block)
        result = file_replace(file.path, file.text, file.size, error);
    free(file.text);
    return result < 0 ? result : file.had_block;
}

/* A node of ALSA's configuration as it is now, once its hooks have run. */
static snd_config_t *find_in_alsa(const char *key)
{
    snd_config_t *node;
    snd_config_update_free_global();
    if (snd_config_update() < 0)
        return NULL;
    if (snd_config_search_definition(snd_config, "pcm", "null", &node) >= 0) /* This runs them. */
        snd_config_delete(node);
    return snd_config_search(snd_config, key, &node) >= 0 ? node : NULL;
}

bool alsa_knows_otolith(void)
{
    return find_in_alsa("pcm.otolith") != NULL;
}

static void print_escaped(FILE *out, const char *text)
{
    for (const char *at = text; *at; at++)
        fprintf(out, *at == '"' || *at == '\\' ? "\\%c" : "%c", *at);
}

/* Prints a definition so that ALSA reads it back the same, also from outside `pcm`. */
static void print_definition(FILE *out, snd_config_t *node)
{
    snd_output_t *output;
    const char *alias;
    if (snd_config_get_string(node, &alias) == 0) {
        fputs(strpbrk(alias, ".:") ? "\"" : "\"pcm.", out);
        print_escaped(out, alias);
        fputs("\"\n", out);
    } else if (snd_output_stdio_attach(&output, out, 0) == 0) {
        fputs("{\n", out);
        snd_config_save(node, output);
        snd_output_close(output);
        fputs("}\n", out);
    }
}

bool alsa_default_is_otolith(void)
{
    snd_config_t *node = find_in_alsa("pcm.default");
    char *text = NULL;
    size_t size;
    FILE *out = node ? open_memstream(&text, &size) : NULL;
    if (!out)
        return false;
    print_definition(out, node);
    const bool ours =
        fclose(out) == 0 && (strstr(text, "type otolith") || strstr(text, "\"otolith") ||
                             strstr(text, "\"pcm.otolith"));
    free(text);
    return ours;
}

bool alsa_default_is_pipewire(void)
{
    snd_config_t *type = find_in_alsa("pcm.default.type");
    const char *name;
    return type && snd_config_get_string(type, &name) == 0 && strcmp(name, "pipewire") == 0;
}

static bool is_alias_of(const char *key, const char *expected)
{
    snd_config_t *node;
    const char *alias;
    return snd_config_search(snd_config, key, &node) < 0 ||
           (snd_config_get_string(node, &alias) == 0 && strcmp(alias, expected) == 0);
}

/* Writes a default with the same arguments as the earlier one. As in as-default.conf, it is ours if
 * none is given, and otherwise the earlier one with those that are. */
static void print_arguments(FILE *out, snd_config_t *definition)
{
    enum { MOST_ARGUMENTS = 16 };
    const char *names[MOST_ARGUMENTS], *type;
    snd_config_t *node;
    char key[128];
    unsigned count = 0;
    for (int hop = 0; hop < MOST_ARGUMENTS && snd_config_get_string(definition, &type) == 0; hop++)
        if (snd_config_searchv(snd_config, &definition, "pcm", type, NULL) < 0 &&
            snd_config_search(snd_config, type, &definition) < 0)
            return;
    while (count < MOST_ARGUMENTS && format_text(key, sizeof key, "@args.%u", count) &&
           snd_config_search(definition, key, &node) == 0 &&
           snd_config_get_string(node, &names[count]) == 0)
        count++;
    if (count == 0 || (count == 1 && strcmp(names[0], "CARD") == 0))
        return;
    fprintf(out, "otolith.if.!none%.*s { @func refer name \"otolith.alone.default\" }\n",
            (int)count, "----------------");
    fputs("otolith.!default {\n", out);
    for (unsigned i = 0; i < count; i++)
        fprintf(out, "    @args.%1$u %2$s\n    @args.%2$s { type string default \"-\" }\n", i,
                names[i]);
    fputs("    @func refer\n    name { @func concat strings [ \"otolith.if.none\"", out);
    for (unsigned i = 0; i < count; i++)
        fprintf(out, " $%s", names[i]);
    fputs(" ] }\n    default { @func refer name { @func concat strings [ "
          "\"otolith.before.default:{\"\n",
          out);
    for (unsigned i = 0; i < count; i++) {
        const bool is_text = format_text(key, sizeof key, "@args.%s.type", names[i]) &&
                             snd_config_search(definition, key, &node) == 0 &&
                             snd_config_get_string(node, &type) == 0 && strcmp(type, "string") == 0;
        fprintf(out,
                "        { @func refer name { @func concat strings [ \"otolith.if.no\" $%1$s ] }\n"
                "          default { @func concat strings [ \" %1$s %2$s\" $%1$s \"%2$s\" ] } }\n",
                names[i], is_text ? "'" : "");
    }
    fputs("    \" }\" ] } }\n}\n", out);
}

/* Keeps what as-default.conf replaces. A surround PCM that the user has defined, or has given a
 * card, stays the user's. */
static void print_earlier_definitions(FILE *out, snd_config_t *default_pcm)
{
    static const int surrounds[] = {21, 40, 41, 50, 51, 71};
    fputs(EARLIER_DEFAULT, out);
    print_definition(out, default_pcm);
    print_arguments(out, default_pcm);
    for (size_t i = 0; i < COUNT_OF(surrounds); i++) {
        char key[32], standard[32], card[48];
        snd_config_t *node;
        format_text(key, sizeof key, "pcm.surround%d", surrounds[i]);
        format_text(standard, sizeof standard, "cards.%s", key);
        format_text(card, sizeof card, "defaults.%s.card", key);
        if ((is_alias_of(key, standard) && is_alias_of(card, "defaults.pcm.card")) ||
            snd_config_search(snd_config, key, &node) < 0)
            continue;
        printf("You have your own surround%d, so programs that open it will skip Otolith.\n",
               surrounds[i]);
        fprintf(out, "otolith.alone.!surround%d \"otolith.before.surround%d\"\n", surrounds[i],
                surrounds[i]);
        fprintf(out, "otolith.before.!surround%d ", surrounds[i]);
        print_definition(out, node);
    }
}

static void print_file_name(FILE *out, const char *before, enum resource resource)
{
    char path[PATH_MAX];
    fprintf(out, "%s\"", before);
    print_escaped(out, resource_path(resource, path));
    fputs("\"\n", out);
}

static int write_block(const struct asoundrc *file, snd_config_t *device, otolith_error *error)
{
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    if (!out)
        return FAIL_NO_MEMORY(error);
    if (file->size)
        fwrite(file->text, 1, file->size, out);
    fprintf(out, BLOCK_START "%s.\n", file->ours ? MADE_THE_FILE : "");
    if (device)
        print_earlier_definitions(out, device);
    if (resource_has_moved(RESOURCE_ALSA_PLUGIN))
        print_file_name(out, "pcm_type.otolith.!lib ", RESOURCE_ALSA_PLUGIN);
    fputs("@hooks [\n    {\n        func load\n        files [\n", out);
    print_file_name(out, "            ", RESOURCE_ALSA_CONF);
    if (device)
        print_file_name(out, "            ", RESOURCE_ALSA_DEFAULT_CONF);
    fputs("        ]\n        errors false\n    }\n]\n" BLOCK_END "\n", out);
    const int result =
        fclose(out) == 0 ? file_replace(file->path, text, size, error) : FAIL_NO_MEMORY(error);
    free(text);
    return result;
}

int asoundrc_add_block(bool as_default, otolith_error *error)
{
    /* The default to play to is the one that ALSA has without our block. */
    struct asoundrc file;
    int result = asoundrc_remove_block(error);
    if (result < 0 || (result = read_asoundrc(&file, error)) < 0)
        return result;
    snd_config_t *device = as_default ? find_in_alsa("pcm.default") : NULL;
    if (as_default && !device)
        result =
            FAIL(error, -EINVAL,
                 "ALSA has no default PCM, or cannot read its configuration; 'aplay -L' shows why");
    else
        result = write_block(&file, device, error);
    free(file.text);
    return result;
}

int asoundrc_renew_block(otolith_error *error)
{
    struct asoundrc file;
    int result = read_asoundrc(&file, error);
    if (result < 0)
        return result;
    free(file.text);
    if ((result = asoundrc_remove_block(error)) < 0)
        return result;
    return file.was_default || !alsa_knows_otolith() ? asoundrc_add_block(file.was_default, error)
                                                     : 0;
}
