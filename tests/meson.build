subdir('unit')
unit_tests = executable('unit-tests', unit_sources,
  c_args: unit_arguments,
  link_with: fake_card,
  dependencies: unit_dependencies,
)
test('unit', unit_tests, depends: alsa_plugin, timeout: 600)

if get_option('cli')
  test('integration', find_program('/usr/bin/python3', 'python3'),
    args: ['-B', '-m', 'pytest', 'offline', 'live'],
    workdir: meson.current_source_dir(),
    env: {'OTOLITH_BUILD': meson.project_build_root()},
    is_parallel: false,
    timeout: 900,
  )
endif

# The programs that the other tests run.
if pipewire.found()
  executable('fake-device', 'helpers/fake_device.c', dependencies: pipewire)
endif
if get_option('cli')
  executable('load-catalogue', 'helpers/load_catalogue.c', catalogue_sources,
             include_directories: '../cli', dependencies: host)
endif
executable('guest-app', 'guest/app.c', export_dynamic: true,
           dependencies: [alsa, cc.find_library('m')])
sdl = dependency('sdl2', required: false, include_type: 'system')
if sdl.found()
  executable('sdl-game', 'guest/sdl_game.c', dependencies: sdl)
endif
executable('circle', '../examples/circle.c', dependencies: [public_api, cc.find_library('m')])
subdir('bench')
subdir('churn')
subdir('released')
