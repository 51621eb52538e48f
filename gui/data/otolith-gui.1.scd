otolith-gui(1)

# NAME

otolith-gui - a window for Otolith, the spatial audio for headphones

# SYNOPSIS

*otolith-gui* [--version]

# DESCRIPTION

The window turns Otolith on and off, and shows each app round your head so that you can drag it to
a new place. Its other pages choose the correction for your headphones, the tone, the head, head
tracking, the room and presets. Every change is heard at once and remembered, just as if it had been
made with *otolith*(1). The sound goes on when the window is closed.

# KEYS

*Alt+1* to *Alt+4*
	Show the stage, the headphones, the room or the presets.

*F1*, *Ctrl+?*
	Show the help, or all the keys.

*Ctrl+B*
	Compare with plain sound.

*Ctrl+R*
	Recentre head tracking.

*Ctrl+Q*
	Close the window.

While an app on the stage has the focus, *Left* and *Right* move it round you, *Up* and *Down* move
it farther and nearer, *Page Up* and *Page Down* change its height, and *[* and *]* its width.
*Delete* forgets it.

# SEE ALSO

*otolith*(1), *otolith.conf*(5)
