/* Exporting all settings to a file, and restoring them, through the command. */
#include "command.h"
#include "file_dialog.h"
#include "parts.h"

struct backup {
    Model *model;
    GtkWidget *group;
};

/* The folder in which a restore has kept what it replaced. */
struct replaced {
    struct backup *backup;
    char folder[PATH_MAX];
};

static void restore(void *context, GFile *file);

static void on_exported(void *context, struct outcome outcome)
{
    const struct backup *backup = context;
    model_say(backup->model, outcome.failure);
    if (!outcome.failure)
        toast_show(backup->group, _("Your settings are exported"), NULL);
}

static void export(void *context, GFile *file)
{
    struct backup *backup = context;
    if (model_path_of(backup->model, file))
        command_run(WORDS("export", g_file_peek_path(file)), backup->group, on_exported, backup);
}

static void on_undo(AdwToast *toast)
{
    const struct replaced *replaced = state_of(toast);
    g_autoptr(GFile) folder = g_file_new_for_path(replaced->folder);
    restore(replaced->backup, folder);
}

static void on_restored(void *context, struct outcome outcome)
{
    struct backup *backup = context;
    const char *folder = json_text(outcome.json, "replaced", "");
    model_say(backup->model, outcome.failure);
    if (outcome.failure)
        return;
    AdwToast *toast =
        toast_show(backup->group, _("Your settings are restored"), folder[0] ? on_undo : NULL);
    struct replaced *replaced = owned_by(toast, sizeof *replaced);
    replaced->backup = backup;
    g_strlcpy(replaced->folder, folder, sizeof replaced->folder);
}

static void restore(void *context, GFile *file)
{
    struct backup *backup = context;
    if (model_path_of(backup->model, file))
        command_run(WORDS("restore", "--json", g_file_peek_path(file)), backup->group, on_restored,
                    backup);
}

static void on_export(struct backup *backup)
{
    file_dialog(backup->group,
                &(struct file_wish){_("Export Your Settings"), _("Exports"), "zip", "otolith.zip"},
                export, backup, NULL);
}

static void on_restore(struct backup *backup)
{
    file_dialog(backup->group, &(struct file_wish){_("Restore Your Settings"), _("Exports"), "zip"},
                restore, backup, NULL);
}

GtkWidget *backup_create(Model *model)
{
    GtkWidget *group = group_create(_("Backup"), NULL),
              *out = action_row(_("Export"), _("All your settings and presets, with their files")),
              *in = action_row(_("Restore"), _("Replaces your settings with those of an export"));
    struct backup *backup = owned_by(group, sizeof *backup);
    *backup = (struct backup){model, group};
    row_add(out, text_button(_("Export\u2026"), G_CALLBACK(on_export), backup));
    row_add(in, text_button(_("Restore\u2026"), G_CALLBACK(on_restore), backup));
    group_add(group, out);
    group_add(group, in);
    return group;
}
