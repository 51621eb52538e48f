otolith(1)

# NAME

otolith - place apps around your head, and render spatial audio for headphones

# SYNOPSIS

*otolith* _command_ [_argument_...]

# DESCRIPTION

Otolith plays each channel of each app from a virtual loudspeaker in a room.
The sound is made inside a *host*: the PipeWire sink, each program that has the
ALSA PCM open, or an ambience player. This command finds all of your hosts and
controls them as one.

Azimuth is in degrees, 0 in front and positive to the left. Elevation is
positive up. x is front, y left and z up, in metres. *otolith.conf*(5) lists the
settings that _KEY_=_VALUE_ may name.

# COMMANDS

@COMMANDS@
# EXIT STATUS

0 on success, 1 on failure, and 2 on wrong usage.

# ENVIRONMENT

*OTOLITH_CATALOGUE*
	The address or the file from which *headphones* gets its catalogue, in place
	of OPRA's own.

*OTOLITH_DEFAULT_HRTF*
	The file that *hrtf=default* means, in place of libmysofa's.

*OTOLITH_KERNELS*
	The widest instructions to use: c, sse2, avx2, avx512 or neon.

*NO_COLOR*
	The mixer uses no colour.

# FILES

_$XDG_CONFIG_HOME/otolith/otolith.conf_
	Your settings. Only *restore* replaces this file.

_$XDG_STATE_HOME/otolith/_
	What *place*, *set*, the mixer and *enable* remember.

_$XDG_DATA_HOME/otolith/_
	Presets, chosen corrections, what *restore* has brought and replaced, and
	copies of the files that settings name, for when an original has gone.

_$XDG_CACHE_HOME/otolith/_
	Prepared HRTF sets, and the catalogue of headphones. It is safe to delete them.

_$XDG_RUNTIME_DIR/otolith/_
	The hosts' control sockets, and the locks by which commands take turns.

# SEE ALSO

*otolith.conf*(5), *otolith-alsa*(7), *otolith-pipewire*(7)
