cli_sources += files(
  'bitstream.c', 'bytes.c', 'channels.c', 'core_audio.c', 'decoder.c', 'ffmpeg.c', 'marks.c',
  'reader.c', 'render.c', 'scene.c', 'scene_file.c', 'source.c', 'writer.c',
)
