# HDF5 and all that it loads would double the time that every command takes to start.
hdf5 = dependency('hdf5', language: 'c', method: 'pkg-config', include_type: 'system', required: false)
if not hdf5.found() # Fedora's has no pkg-config file.
  hdf5 = cc.find_library('hdf5', has_headers: 'hdf5.h')
endif
executable('otolith-read-sofa', 'hdf5_file.c', 'helper.c', 'transfer.c',
  include_directories: '..',
  dependencies: [host, hdf5],
  install: true,
  install_dir: get_option('libexecdir') / 'otolith',
)

cli_sources += files('import.c')
