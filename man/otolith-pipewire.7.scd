otolith-pipewire(7)

# NAME

otolith-pipewire - the PipeWire module of Otolith

# SYNOPSIS

```
otolith enable

context.modules = [
    {   name = libpipewire-module-otolith
        args = { room = living }
        flags = [ ifexists nofail ]
    }
]
```

# DESCRIPTION

The module offers one sink, *otolith*. Each app that plays to it, by PipeWire,
PulseAudio, JACK or ALSA, has a place of its own in one shared room. So has any
other node that is linked to it. When nothing plays and the room has died away,
the device can suspend.

The module follows your headphones. When headphones are plugged in, connected or
chosen in a sound menu, it makes its sink the default and plays to them. For
loudspeakers, HDMI and devices that do not say what they are, it makes the device
itself the default. A mono hands-free profile gets a plain downmix. *otolith
device* shows what each output counts as, and gives an output its own settings.

An equaliser, an echo canceller or a combined sink that was the default stays
between Otolith and the device, and so do smart filters. *otolith doctor* says when
such a program takes the apps before Otolith does.

The sink has no volume of its own. It shows the device's volume and changes it.

# STARTING IT

*otolith enable* runs the sink as a process of its own. With systemd it writes and
enables the user unit _otolith.service_, so the sink is back at each login.
Without systemd, the process lasts until you log out, and its log is _serve.log_
in the state folder. The process outlives a restart of PipeWire. *otolith disable*
undoes all this. After an upgrade, *otolith enable* replaces the running sink.

To load the module into PipeWire itself, copy _drop-in.conf_ from
_share/otolith/examples_ to _~/.config/pipewire/pipewire.conf.d/_ and restart
PipeWire. If Otolith is installed under another prefix than PipeWire,
PIPEWIRE_MODULE_DIR must name both module folders. *otolith disable* stops such a
sink from following until it is chosen again or PipeWire restarts. To turn it off
for good, remove the file.

# ARGUMENTS

*target*
	The node name of a device to stay on. While it is there, no other device
	gets Otolith. A sink that leads back to Otolith is never used.

*target.fallback*
	While the target is away, play to the best other device (true), or nowhere
	(false). The default is true.

*target.follow*
	Whether the module changes the default sink as headphones come and go. The
	default is true, unless *target* is given. If you set it to false, the
	module plays spatial sound to the target, or else to the last default sink
	before Otolith, even if that is a loudspeaker.

*layout*
	The sink's channels: stereo, 2.1, quad, 5.1, 7.1 (the default) or 7.1.4.
	With 7.1 or more, a stream that has further channels is moved to a second
	input, which mixers do not list.

*node.name*, *node.description*, *remote.name*
	As for other modules. Games that see "headphones" in a description add an
	HRTF of their own.

Any setting of *otolith.conf*(5) is an argument too. A file name must be absolute
or start with ~.

# STREAM PROPERTIES

*otolith.*_KEY_
	A stream setting for this stream. A sandboxed app cannot name a file.

```
pw-play -P '{ otolith.azimuth = 90 }' speech.wav
```

*otolith.rendered*
	If true, the stream is binaural already, and gets its levels but no head,
	room or correction. The same holds for files from *otolith render* played by
	*pw-play*. Stereo from a process that has Otolith's ALSA PCM open has had
	its levels too.

# LIMITS

Each app costs the sink an open file for each of the sink's channels, as it costs
any sink. *otolith serve* raises its limit on those as far as it may.

The module turns off PipeWire's upmixing for each stream while that stream plays
to Otolith, so that stereo comes from two loudspeakers.

It has been run with PipeWire 0.3.65, 1.4.2 and 1.6.9, and WirePlumber 0.4.13,
0.5.8 and 0.5.18, on simulated sound cards.

# FILES

_$XDG_STATE_HOME/otolith/enabled.conf_
	What *otolith enable* was told, and the outputs that it was run on.

_$XDG_STATE_HOME/otolith/outputs.conf_
	The outputs that were last chosen or plugged in.

# SEE ALSO

*otolith*(1), *otolith.conf*(5), *otolith-alsa*(7)
