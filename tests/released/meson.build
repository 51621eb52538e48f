# Each sees one released header alone, and runs on today's shared library.
foreach release : ['0.1.0', '30517f9']
  executable('program-' + release, 'program.c',
    include_directories: release / 'include',
    link_with: libotolith,
    dependencies: cc.find_library('m'),
  )
endforeach
