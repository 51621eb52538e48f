#include "options.h"

#include <pipewire/pipewire.h>

#include "enabled.h"
#include "text/unicode.h"

static int parse_layout(struct layout *layout, const char *value, otolith_error *error)
{
    static const struct {
        const char *name;
        unsigned channels;
    } layouts[] = {{"stereo", 2}, {"2.1", 3}, {"quad", 4}, {"5.1", 6}, {"7.1", 8}, {"7.1.4", 12}};
    for (size_t i = 0; i < COUNT_OF(layouts); i++)
        if (same_name(value, layouts[i].name) && layout_standard(layout, layouts[i].channels))
            return 0;
    return FAIL(error, -EINVAL,
                "layout: '%.40s' is not a legal value (legal: stereo, 2.1, quad, 5.1, 7.1, 7.1.4)",
                value);
}

static int parse_one(struct options *options, const char *key, const char *value,
                     otolith_error *error)
{
    const struct {
        const char *key;
        char *text;
    } names[] = {
        {"target", options->policy.target},
        {PW_KEY_TARGET_OBJECT, options->policy.target},
        {"node.target", options->policy.target},
        {PW_KEY_NODE_NAME, options->policy.name},
        {PW_KEY_NODE_DESCRIPTION, options->description},
        {PW_KEY_REMOTE_NAME, options->remote},
    };
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (strcmp(key, names[i].key) == 0)
            return format_text(names[i].text, NODE_NAME_SIZE, "%s", value)
                       ? 0
                       : FAIL(error, -EINVAL, "%s: is too long", key);
    if (strcmp(key, "layout") == 0)
        return parse_layout(&options->layout, value, error);
    if (strcmp(key, "target.follow") == 0) {
        options->policy.follow = spa_atob(value);
        options->policy.follow_given = true;
        return 0;
    }
    if (strcmp(key, "target.fallback") != 0)
        return settings_parse(&options->settings, key, value,
                              (struct origin){.scope = SCOPE_ANY, .absolute_only = true}, error);
    options->policy.fall_back = spa_atob(value);
    return 0;
}

int options_parse(struct options *options, const char *arguments, otolith_error *error)
{
    /* Games that see "headphones" in the name add an HRTF of their own. */
    *options = (struct options){{.name = SINK_NAME, .fall_back = true}, "Otolith"};
    layout_standard(&options->layout, 8);
    const char *target = getenv("OTOLITH_TARGET"); /* from `otolith serve` */
    format_text(options->policy.target, NODE_NAME_SIZE, "%s", target ? target : "");
    struct pw_properties *given = pw_properties_new_string(arguments ? arguments : "");
    if (!given)
        return FAIL(error, -EINVAL, "the arguments cannot be read");
    int result = 0;
    const struct spa_dict_item *item;
    spa_dict_for_each (item, &given->dict)
        if (result >= 0)
            result = parse_one(options, item->key, item->value, error);
    pw_properties_free(given);
    return result < 0 ? result : 0;
}
