fake_card = shared_library('fake_card', 'alsa/fake_card.c', c_args: '-DPIC', dependencies: alsa)

counts_allocations = get_option('b_sanitize') == 'none'
test_sources = files('support.c')
test_dependencies = [client, alsa, check]
if counts_allocations
  test_sources += files('allocations.c')
endif
subdir('core')
subdir('alsa')
subdir('pipewire')
subdir('track')
subdir('prepare')

unit_tests = executable('unit-tests', test_sources,
  c_args: [
    '-DPLUGIN_PATH="@0@"'.format(alsa_plugin.full_path()),
    '-DFAKE_CARD_PATH="@0@"'.format(fake_card.full_path()),
  ],
  link_with: fake_card,
  dependencies: test_dependencies,
)
test('unit', unit_tests, depends: alsa_plugin, timeout: 600)

if get_option('cli')
  test('integration', find_program('/usr/bin/python3', 'python3'),
    args: ['-B', '-m', 'pytest', meson.current_source_dir() / 'integration'],
    env: {'OTOLITH_BUILD': meson.project_build_root()},
    is_parallel: false,
    timeout: 900,
  )
endif

executable('circle', '../examples/circle.c', dependencies: [public_api, cc.find_library('m')])
subdir('bench')
subdir('churn')
subdir('released')
