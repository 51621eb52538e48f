otolith-pipewire(7)

# NAME

otolith-pipewire - the PipeWire module of Otolith

# SYNOPSIS

```
otolith enable

context.modules = [
    {   name = libpipewire-module-otolith
        args = { target = "alsa_output.usb-headphones" room = living }
        flags = [ ifexists nofail ]
    }
]
```

# DESCRIPTION

The module offers one sink, *otolith*. Each app that plays to it, by PipeWire,
PulseAudio or ALSA, has a place of its own in one shared room, and the result
goes to a target device. Volume and mute work as for any sink. When nothing plays
and the room has died away, the device can suspend.

# STARTING IT

*otolith enable* runs the sink as a process of its own, makes it the default,
and keeps the previous default as its target. With systemd it writes and enables
the user unit _otolith.service_, so the sink is back at each login. Without, the
process lasts until you log out, and its log is _serve.log_ in the state folder.
The process outlives a restart of PipeWire. *otolith disable* undoes all this.

To load the module into PipeWire itself, copy _drop-in.conf_ from
_share/otolith/examples_ to _~/.config/pipewire/pipewire.conf.d/_ and restart
PipeWire. Under a prefix other than PipeWire's own, PIPEWIRE_MODULE_DIR must then
name both module folders.

# ARGUMENTS

*target*
	The node name of the device. The default is the last default sink before
	Otolith. A sink that leads back to Otolith is never used.

*target.fallback*
	While the target is away, play to the best other device (true), or nowhere
	(false). The default is true.

*layout*
	The sink's channels: stereo, 2.1, quad, 5.1, 7.1 (the default) or 7.1.4.

*node.name*, *node.description*, *remote.name*
	As for other modules. Games that see "headphones" in a description add an
	HRTF of their own.

Any setting of *otolith.conf*(5) is an argument too. A file name must be absolute
or start with ~.

# STREAM PROPERTIES

*otolith.*_KEY_
	A stream setting for this stream:

```
pw-play -P '{ otolith.azimuth = 90 }' speech.wav
```

*otolith.rendered*
	If true, the stream is binaural already, and goes to the device as it is.
	The same holds for stereo from a process that has Otolith's ALSA PCM open,
	and for files from *otolith render* played by *pw-play*.

# LIMITS

64 apps have places of their own; any more are heard at the default place.

The module turns off PipeWire's upmixing for each stream while that stream plays
to Otolith, so that stereo comes from two loudspeakers.

It has been run with PipeWire 0.3.65 and WirePlumber 0.4.13. It has been compiled
against the headers of PipeWire 1.6.8, but not run there.

# SEE ALSO

*otolith*(1), *otolith.conf*(5), *otolith-alsa*(7)
