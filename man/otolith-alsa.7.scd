otolith-alsa(7)

# NAME

otolith-alsa - the ALSA plugin of Otolith

# SYNOPSIS

```
aplay -D otolith:AZIMUTH=60,ROOM=hall speech.wav

pcm.radio {
    type otolith
    slave.pcm "default"
    name "radio"
    azimuth -60
    room "off"
}
```

# DESCRIPTION

The plugin renders a program's sound to binaural stereo, inside that program, and
plays it to a slave PCM. *otolith*(1) moves it while it plays.

It takes S16, S24, S24_3LE, S32 and float samples, at 8 to 192 kHz, in 1 to 8 or
12 channels, by write or mmap, interleaved or not. Channels are in ALSA's order
(FL FR RL RR FC LFE SL SR) unless the program sets a channel map. The delay that
it reports includes its own latency, and a drain plays the room's tail.

For capture, and for sound that Otolith has rendered already, the PCM is simply
its slave.

# FIELDS

*slave.pcm*
	Where to play; the default is "default". If the slave lacks the program's
	rate, ALSA's *plug* converts it.

*slave.format*
	The sample format to send. The default is the slave's own best.

*name*
	The app's name in *otolith list* and in rules. The default is the program's.

Any setting of *otolith.conf*(5) is a field too. A file name must be absolute or
start with ~. A mistake in a field stops the PCM from opening; a mistake in the
settings file is only a warning.

The shipped *pcm.otolith* takes these as arguments, in this order: AZIMUTH,
ELEVATION, DISTANCE, SLAVE, NAME, GAIN, SPREAD, BYPASS, RENDERER, ORBIT, DOPPLER,
WIDTH, SHAPE, ROOM, HRTF, HEADPHONES.

# AS THE DEFAULT

Without PipeWire, *otolith enable* adds a block to _~/.asoundrc_ that puts the
plugin before your present default, and *otolith disable* takes it out. If
Otolith is removed first, the block does nothing. To do it by hand over dmix, see
_default-over-dmix.conf_ in _share/otolith/examples_ under the prefix.

# ENVIRONMENT

*OTOLITH_RENDERED*
	If this is set, the program's sound is taken to be binaural, and goes
	straight to the slave.

# LIMITS

Each open PCM has a room of its own. A change is heard after the sound that is
in the slave's buffer already. After a rewind, the room's tail is rebuilt from
the last 0.3 s alone.

# SEE ALSO

*otolith*(1), *otolith.conf*(5), *otolith-pipewire*(7)
