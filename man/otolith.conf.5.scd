otolith.conf(5)

# NAME

otolith.conf - settings for Otolith

# SYNOPSIS

_$XDG_CONFIG_HOME/otolith/otolith.conf_

# DESCRIPTION

```
version = 1

[scene]
room = living
headphones = ~/ParametricEQ.txt

[app discord]
azimuth = 70°
gain = -3 dB

[device *WH-1000*]
headphones = ~/sony.txt
```

The file has three kinds of section.

*[scene]*
	The scene's settings, and defaults for every stream.

*[app* _pattern_*]*
	Stream settings for the apps that match. The pattern is an app's name, its
	binary or its Flatpak id, or a glob for one of those, in any case. It can
	also be one part of the Flatpak id, such as *vesktop*, or a role, such as
	*role:notification* or *role:communication*.

*[device* _pattern_*]*
	The *kind* of the PipeWire outputs that match, and scene settings that apply
	while one of them is in use. The pattern is an output's name or description,
	or a glob for either. On a card with several ports, it can also be the
	active port's name or description, alone or after the card's and a colon.
	*otolith device* lists the outputs.

The line *version* is optional. A comment starts with # or ;. A value may carry
its unit. A relative file name is relative to this file.

When a setting is given in several places, the last of these wins: the defaults,
*[scene]*, the host's arguments, a PipeWire stream's properties, each *[app]* in
order, what *otolith place* and *otolith set* have remembered, each *[device]* in
order, and what *otolith device* has remembered.

Otolith reads the file again when a stream starts, when an output comes or goes,
and after *otolith place*, *set*, *device*, *forget* or *preset use*. While the
file has a line that cannot be used, whatever it set before stays, and *otolith
doctor* names that line.

# SETTINGS

@SETTINGS@
# SEE ALSO

*otolith*(1), *otolith-alsa*(7), *otolith-pipewire*(7)
