core_sources += files('base.c', 'files.c', 'thread.c')
