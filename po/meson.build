# scripts/template writes otolith.pot. Without gettext, the window is in English alone.
if find_program('msgfmt', required: false).found()
  import('i18n').gettext('otolith')
endif
