scdoc = find_program('scdoc', required: false)
foreach page : scdoc.found() ? ['otolith.1', 'otolith.conf.5', 'otolith-alsa.7', 'otolith-pipewire.7'] : []
  custom_target(page, input: page + '.scd', output: page, capture: true,
    command: [find_program('compose'), '@INPUT@', cli, scdoc],
    install: true,
    install_dir: get_option('mandir') / 'man' + page.split('.')[-1],
  )
endforeach
