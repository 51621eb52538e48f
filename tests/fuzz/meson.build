# Each target's own source, and those of the command that it needs.
fuzz_targets = {
  'text': ['text.c', '../../cli/files/scene_file.c'],
  'protocol': ['protocol.c'],
  'model': ['model.c'],
  'cache': ['cache.c'],
  'correction': ['correction.c'],
  'catalogue': [
    'catalogue.c', '../../cli/catalogue/catalogue.c', '../../cli/catalogue/correction.c',
    '../../cli/catalogue/names.c', '../../cli/catalogue/search.c',
  ],
  'head': ['head.c', '../../cli/import/transfer.c'],
  'audio': [
    'audio.c', '../../cli/files/bitstream.c', '../../cli/files/bytes.c',
    '../../cli/files/channels.c', '../../cli/files/core_audio.c', '../../cli/files/ffmpeg.c',
    '../../cli/files/marks.c', '../../cli/files/source.c', '../../cli/common/program.c',
  ],
  'descriptor': [
    'descriptor.c', '../../cli/track/descriptor.c', '../../cli/track/follower.c',
    '../../cli/track/front.c', '../../cli/track/predictor.c',
  ],
  'tracker': [
    'tracker.c', '../../cli/track/accessory.c', '../../cli/track/mount.c',
    '../../cli/track/packets.c',
  ],
}
foreach name, sources : fuzz_targets
  executable('fuzz-' + name, sources, 'fuzz.c',
    include_directories: '../../cli',
    link_args: '-fsanitize=fuzzer',
    dependencies: [host, name == 'tracker' ? dependency('liblo') : []],
  )
endforeach
