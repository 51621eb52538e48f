core_sources += files('base.c', 'draft.c', 'files.c', 'thread.c')
