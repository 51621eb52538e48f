app_id = 'org.otolith.Otolith'
resources = import('gnome').compile_resources('resources', 'data/resources.xml', source_dir: 'data')

executable('otolith-gui', resources,
  'app_icon.c', 'app_list.c', 'app_panel.c', 'app_words.c', 'backup.c', 'banner.c', 'banners.c',
  'command.c', 'condition.c', 'curve.c', 'devices.c', 'file_dialog.c', 'file_row.c', 'finder.c',
  'fit_by_ear.c', 'form.c', 'guide.c', 'headphones_page.c', 'help.c', 'main.c', 'marker.c',
  'model.c', 'power.c', 'presets_page.c', 'room_page.c', 'rows.c', 'stage.c', 'stage_map.c',
  'stage_page.c', 'stage_paint.c', 'status_bar.c', 'test_sound.c', 'tracking.c', 'widgets.c',
  'window.c',
  c_args: [
    '-DLOCALES_FROM_PROGRAM="@0@"'.format('..' / get_option('localedir')),
    '-DAPP_ID="@0@"'.format(app_id),
    '-DGDK_VERSION_MIN_REQUIRED=GDK_VERSION_4_8',
    '-DADW_VERSION_MIN_REQUIRED=ADW_VERSION_1_2',
  ],
  dependencies: [client, gtk, adwaita],
  install: true,
)

datadir = get_option('datadir')
install_data('data' / app_id + '.desktop', install_dir: datadir / 'applications')
install_data('data' / app_id + '.metainfo.xml', install_dir: datadir / 'metainfo')
install_data('data' / app_id + '.svg', install_dir: datadir / 'icons/hicolor/scalable/apps')
install_data('data' / app_id + '-symbolic.svg', install_dir: datadir / 'icons/hicolor/symbolic/apps')

scdoc = find_program('scdoc', required: false)
if scdoc.found()
  custom_target('otolith-gui.1', input: 'data/otolith-gui.1.scd', output: 'otolith-gui.1',
    command: scdoc, feed: true, capture: true,
    install: true,
    install_dir: get_option('mandir') / 'man1',
  )
endif
