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
```

*[scene]* holds the scene's settings, and defaults for every stream. *[app*
_pattern_*]* holds stream settings for the apps whose name or binary is the
pattern, or matches it as a glob, in any case. *version* is optional. A comment
starts with # or ;. A value may carry its unit. A relative file name is relative
to this file.

Later wins: the defaults, *[scene]*, the host's arguments, a PipeWire stream's
properties, each *[app]* in order, and then what *otolith*(1) has remembered.

A host reads the file when a stream starts, and after *otolith place*, *set* or
*forget*. It skips a line that it cannot use, and *otolith doctor* names that
line.

# SETTINGS

@SETTINGS@
# SEE ALSO

*otolith*(1), *otolith-alsa*(7), *otolith-pipewire*(7)
