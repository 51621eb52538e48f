"""otolith-gui on a private X server, or on a Wayland compositor that has that for its screen. It is
read as a screen reader reads it, over AT-SPI, and worked with real pointer and key events."""

import contextlib
import itertools
import os
import re
import select
import subprocess
import time
from pathlib import Path

import numpy as np
from gi.repository import Gio, GLib

from harness import OTOLITH, wait_for

APP_ID = "org.otolith.Otolith"
ROOT = "/org/a11y/atspi/accessible/root"
ACTIVE, CHECKED, FOCUSABLE, FOCUSED, PRESSED, SELECTED, SENSITIVE = 1, 4, 11, 12, 20, 23, 24
LEAVES = {"label", "image", "button", "tab", "slider", "switch", "radio", "scroll bar"}
LEAVES |= {"spin button", "text box"}
CONTROLS = {"button", "checkbox", "radio", "combo box", "slider", "spin button", "switch", "tab"}
CONTROLS |= {"text box"}
# Newer GTK tells these apart, or has other names for them.
ROLES = {"generic": "group", "toggle button": "button", "radio button": "radio"}
REGISTRIES = ["/usr/libexec/at-spi2-registryd", "/usr/lib/at-spi2-registryd"]
# GTK 4.24 says this now and then in any program, GTK's own widget factory too.
GTKS_OWN = "gdk_frame_timings_submitted() called on submitted frame"
WIDTH, HEIGHT = 1280, 1100
BORDER = 5  # GTK draws one where no compositor gives the window a shadow.


FILE_MANAGER = """
import sys, gi
gi.require_version("Gtk", "4.0")
from gi.repository import Gdk, Gio, GLib, Gtk
window = Gtk.Window(title="Files", decorated=False, default_width=100, default_height=100)
uris = GLib.Bytes(Gio.File.new_for_path(sys.argv[1]).get_uri().encode() + b"\\r\\n")
source = Gtk.DragSource(content=Gdk.ContentProvider.new_for_bytes("text/uri-list", uris))
source.connect("drag-begin", lambda *_: print("dragging", flush=True))
source.connect("drag-end", lambda *_: sys.exit())
window.add_controller(source)
window.present()
GLib.MainLoop().run()
"""


class Node:
    """One accessible object. Its name is as it was when it was read."""

    def __init__(self, window, path):
        self.window, self.path = window, path
        role, self.name = window.seen.get(path) or (self.call("Accessible", "GetRoleName"), None)
        self.role = ROLES.get(role, role)
        if self.role != "group" or self.name is None:
            self.name = self.property("Accessible", "Name")
        window.seen[path] = self.role, self.name

    def call(self, interface, method, arguments=None):
        return self.window.call(self.window.peer, self.path, interface, method, arguments)

    def property(self, interface, name):
        arguments = GLib.Variant("(ss)", (f"org.a11y.atspi.{interface}", name))
        return self.call("org.freedesktop.DBus.Properties", "Get", arguments)

    def has(self, state):
        return bool(self.call("Accessible", "GetState")[0] >> state & 1)

    def act(self, number=0):
        """Presses it as a screen reader would, even if it is scrolled out of sight."""
        assert self.call("Action", "DoAction", GLib.Variant("(i)", (number,)))

    def box(self):
        """Left, top, width and height in the window."""
        left, top, width, height = self.call("Component", "GetExtents", GLib.Variant("(u)", (1,)))
        if self.role == "window":  # Newer GTK counts its border, and starts all else from there.
            self.window.inset = -left
            return 0, 0, width + 2 * left, height + 2 * top
        return left + self.window.inset, top + self.window.inset, width, height

    def middle(self):
        left, top, width, height = self.box()
        return left + width // 2, top + height // 2

    def walk(self):
        """It and all that shows below it. The tabs come first, and say which page does."""
        if self.role == "tab" and self.has(SELECTED):
            self.window.page = self.name
        if self.role == "group" and re.search(" page⟧?$", self.name):
            if self.window.page not in self.name:
                return
        if self.role in ("alert", "tab list", "list") and min(self.box()[2:]) == 0:
            return
        yield self
        if self.role not in LEAVES or re.search("More settings|Choose the output", self.name):
            for _, path in self.call("Accessible", "GetChildren"):
                yield from Node(self.window, path).walk()

    def __repr__(self):
        return f"<{self.role} {self.name!r}>"


class Window:
    def __init__(self, user, *command, dark=False, wayland=False, env=None):
        self.user, self.page, self.seen, self.inset = user, "Stage", {}, 0
        self.clicks = 0
        self.log = user.home / "window.log"
        if "DISPLAY" not in user.env:
            self._start_display()
        self.border = 0 if wayland else BORDER
        env = {**(env or {}), **(self._start_compositor() if wayland else {})}
        self.bus = Gio.DBusConnection.new_for_address_sync(
            user.env["AT_SPI_BUS_ADDRESS"],
            Gio.DBusConnectionFlags.AUTHENTICATION_CLIENT
            | Gio.DBusConnectionFlags.MESSAGE_BUS_CONNECTION,
        )
        wait_for(lambda: self._ask_bus("NameHasOwner", "org.a11y.atspi.Registry"), "AT-SPI")
        known = self._programs()
        env["ADW_DEBUG_COLOR_SCHEME"] = "prefer-dark" if dark else "prefer-light"
        with self.log.open("ab") as log:
            self.process = user.start(*(command or (OTOLITH, "gui")), env=env, stderr=log)
        (self.peer,) = wait_for(lambda: self._programs() - known, "the window's program")
        title = ("Weston", "--class") if wayland else ("^Otolith$",)
        self.id = wait_for(lambda: self.x_window(*title), "the window")
        self.xdotool("windowmove", self.id, 0, 0, "windowfocus", self.id)
        wait_for(lambda: self.find("^Otolith$", "window").box()[2], "the window's size")
        switch = self.find("Spatial sound", "switch")
        wait_for(lambda: switch.has(SENSITIVE), "the first report, whose banner moves the pages")

    def _start_display(self):
        """With no window manager, and a bus for accessibility alone."""
        user, quiet = self.user, {"stderr": subprocess.DEVNULL}
        words = ["-displayfd", 1, "-nolisten", "tcp", "-noreset", "-fbdir", user.home]
        user.x_server = user.start(
            "Xvfb", *words, "-screen", 0, f"{WIDTH}x{HEIGHT}x24", stdout=subprocess.PIPE, **quiet
        )
        address = f"unix:path={user.home}/runtime/a11y"
        configuration = "--config-file=/usr/share/defaults/at-spi2/accessibility.conf"
        user.start("dbus-daemon", configuration, "--nofork", f"--address={address}", **quiet)
        wait_for((user.home / "runtime/a11y").exists, "the bus")
        user.env.setdefault("DBUS_SESSION_BUS_ADDRESS", address)
        user.env.update(
            DISPLAY=f":{int(user.x_server.stdout.readline())}",
            AT_SPI_BUS_ADDRESS=address,
            GSK_RENDERER="cairo",
            GSETTINGS_BACKEND="memory",
            GIO_USE_VFS="local",
            GDK_DEBUG="gl-disable",
            GDK_DISABLE="gl,vulkan",
            ADW_DISABLE_PORTAL="1",
            # GTK's and Fontconfig's tables last as long as the process.
            ASAN_OPTIONS=user.env["ASAN_OPTIONS"] + ":detect_leaks=0",
        )
        user.write(
            "config/gtk-4.0/settings.ini",
            "[Settings]\ngtk-enable-animations = false\ngtk-font-name = Cantarell 11\n"
            "gtk-xft-dpi = 98304\ngtk-xft-antialias = 1\ngtk-xft-hintstyle = hintslight\n"
            "gtk-decoration-layout = :close\n",
        )
        user.start(next(filter(os.path.exists, REGISTRIES)), stdout=subprocess.DEVNULL, **quiet)

    def _start_compositor(self):
        """Returns what a client needs, who has no X server to fall back on."""
        user = self.user
        sockets = lambda: list((user.home / "runtime").glob("wayland-?"))
        if not sockets():
            words = ["--backend=x11-backend.so", "--use-pixman", "--shell=kiosk-shell.so"]
            words += ["--no-config", "--idle-time=0", "--width=1010", "--height=690"]
            user.start("weston", *words, f"--log={user.home}/weston.log")
        name = wait_for(sockets, "the compositor")[0].name
        return {"WAYLAND_DISPLAY": name, "GDK_BACKEND": "wayland", "DISPLAY": None}

    def call(self, peer, path, interface, method, arguments=None):
        interface = interface if "." in interface else f"org.a11y.atspi.{interface}"
        return self.bus.call_sync(peer, path, interface, method, arguments, None, 0, 20000)[0]

    def _ask_bus(self, method, name):
        bus = "org.freedesktop.DBus"
        return self.call(bus, "/", bus, method, GLib.Variant("(s)", (name,)))

    def _programs(self):
        listed = self.call("org.a11y.atspi.Registry", ROOT, "Accessible", "GetChildren")
        return {peer for peer, _ in listed}

    def until(self, condition, what):
        """For a condition that reads widgets, any of which may go meanwhile."""

        def read():
            assert self.process.poll() is None, self.log.read_text()
            try:
                return condition()
            except GLib.Error:
                return None

        return wait_for(read, what)

    def nodes(self):
        """Newer libadwaita lists some twice."""
        read = lambda: list({node.path: node for node in Node(self, ROOT).walk()}.values())
        return self.until(read, "the tree of widgets")

    def all(self, pattern, role=None):
        return [n for n in self.nodes() if re.search(pattern, n.name) and role in (None, n.role)]

    def find(self, pattern, role=None):
        try:
            return wait_for(lambda: self.all(pattern, role))[0]
        except AssertionError:
            shown = "\n".join(repr(node) for node in self.nodes() if node.role != "group")
            raise AssertionError(f"there is no {role or 'name'} {pattern} in\n{shown}") from None

    def gone(self, pattern, role=None):
        wait_for(lambda: not self.all(pattern, role), f"{pattern} to go")

    def xdotool(self, *words, **options):
        return self.user.run("xdotool", *words, **options).stdout

    def x_window(self, title, by="--name"):
        return self.xdotool("search", "--onlyvisible", by, title, status=None).strip()

    def point(self, x, y):
        self.xdotool("mousemove", "--window", self.id, x + self.border, y + self.border)

    def point_at(self, pattern, role=None):
        """As a person does: once it can be pressed, and again if it has moved or been made anew."""

        def reach():
            node = self.find(pattern, role)
            box = node.box()
            if not node.has(SENSITIVE) or min(box[2:]) == 0:
                return None
            self.point(*node.middle())
            return node.box() == box and node

        return self.until(reach, f"{pattern} to be sensitive and stay still")

    def click(self, pattern, role=None):
        node = self.point_at(pattern, role)
        self.xdotool("click", 1)
        self.clicks += 1
        return node

    @contextlib.contextmanager
    def pressing(self, pattern, role=None):
        self.point_at(pattern, role)
        self.xdotool("mousedown", 1)
        yield
        self.xdotool("mouseup", 1)

    def pick(self, pattern):
        """From the list that has popped up, with the keys: it is placed in a window of its own."""
        item = self.find(pattern, "list item")
        wait_for(lambda: item.has(FOCUSED) or self.keys("Tab"), f"{item} to have the focus")
        self.keys("Return")

    def activate(self, action):
        """One of the menu's actions."""
        frame = self.find("^Otolith$", "window")
        count = frame.property("Action", "NActions")
        names = [frame.call("Action", "GetName", GLib.Variant("(i)", (i,))) for i in range(count)]
        frame.act(names.index(f"win.{action}"))

    def point_at_slider(self, pattern, share=0.5):
        """By the picture: newer GTK's boxes are off by their rows' padding. Its trough is the first
        band that is three lines thick."""
        left, top, width, height = self.find(pattern, "slider").box()
        area = self.pixels(left, top, width + 12, height + 12)
        drawn = (area != area[0]).any(axis=2)
        line = 1 + np.argmax(np.convolve(drawn.mean(axis=1) > 0.6, np.ones(3), "valid"))
        (columns,) = np.nonzero(drawn[line])
        self.point(left + int(columns[0] + (columns[-1] + 1 - columns[0]) * share), top + line)

    def drag(self, start, end, steps=6):
        self.point(*start)
        self.xdotool("mousedown", 1)
        for step in range(1, steps + 1):
            self.point(*(a + (b - a) * step // steps for a, b in zip(start, end)))
        self.xdotool("mouseup", 1)

    def keys(self, *keys):
        self.xdotool("key", *keys)

    def resize(self, width, height):
        self.xdotool("windowsize", self.id, width + 2 * self.border, height + 2 * self.border)
        frame = self.find("^Otolith$", "window")
        wait_for(lambda: frame.box()[2:] == (width, height), f"a width of {width}")

    def typed(self, text):
        def holds(node):
            whole = GLib.Variant("(ii)", (0, node.property("Text", "CharacterCount")))
            return node.call("Text", "GetText", whole) == str(text)

        return any(holds(node) for node in self.nodes() if node.role == "text box")

    def choose_file(self, title, path):
        dialog = wait_for(lambda: self.x_window(title), title)
        self.xdotool("windowfocus", "--sync", dialog)
        self.keys("ctrl+a")  # A name may be suggested.
        self.xdotool("type", "--delay", 4, path)
        opener = wait_for(lambda: self.all(r"^_?(Open|Save)( \1)?$", "button"))[-1]

        def is_taken():
            if not self.typed(path):  # GTK may have left a completion behind the cursor.
                self.keys("shift+End", "Delete")
            return self.typed(path) and opener.has(SENSITIVE)

        wait_for(is_taken, "the dialog to take the name")
        self.keys("Return")
        wait_for(lambda: not self.x_window(title), "the dialog to close")
        self.xdotool("windowfocus", self.id)

    def drop(self, path):
        """Drags a file from another program's window to the middle of ours."""
        words = ["python3", "-c", FILE_MANAGER, path]
        program = self.user.start(*words, env={"GTK_A11Y": "none"}, stdout=subprocess.PIPE)
        source = wait_for(lambda: self.x_window("^Files$"), "the other program")
        self.xdotool("windowmove", "--sync", source, WIDTH - 150, 100)
        self.xdotool("mousemove", WIDTH - 100, 150, "mousedown", 1)
        wiggle = itertools.cycle((-20, 20))

        def moved_until(condition):
            wait_for(
                lambda: self.xdotool("mousemove_relative", "--", next(wiggle), 0) or condition()
            )

        moved_until(lambda: select.select([program.stdout], [], [], 0.05)[0])
        left, top, width, height = self.find(" page$").box()
        self.point(left + width // 2, top + height - 40)
        edge = lambda: self.pixels(0, top + height - 60, 1, 1)[0, 0]
        moved_until(lambda: np.ptp(edge()) > 50)  # The window marks that it will take the file.
        self.xdotool("mouseup", 1)
        assert program.wait(30) == 0

    def pixels(self, left, top, width, height):
        """From the X server's own memory, as an array of line, column and colour."""
        screen = np.fromfile(self.user.home / "Xvfb_screen0", np.uint8)[-4 * WIDTH * HEIGHT :]
        window = screen.reshape(HEIGHT, WIDTH, 4)[self.border :, self.border :, 2::-1]
        return window[top : top + height, left : left + width].astype(int)

    def x_wakeups(self):
        """The X server sleeps until a program draws."""
        status = Path(f"/proc/{self.user.x_server.pid}/status").read_text()
        return int(re.search(r"\nvoluntary_ctxt_switches:\s*(\d+)", status)[1])

    def screenshot(self, name, scrolled=False):
        """Into the folder that OTOLITH_SCREENSHOTS names, if it is set; and again for each further
        screenful, if that is wanted."""
        folder = os.environ.get("OTOLITH_SCREENSHOTS")
        _, _, width, height = self.find("^Otolith$", "window").box() if folder else (0,) * 4
        for number in range(1, 9) if folder else ():
            self.point(WIDTH - 20, HEIGHT - 20)
            time.sleep(0.6)  # for the picture alone
            words = ["-v", "error", "-y", "-f", "xwd_pipe", "-i", "Xvfb_screen0", "-frames:v", 1]
            crop = f"crop={width}:{height}:{self.border}:{self.border},format=rgb24"
            path = Path(folder).resolve() / f"{name}{f'-{number}' * (number > 1)}.png"
            foot = (width // 2, height - 260, width // 2 - 20, 200)
            before = self.pixels(*foot)
            self.user.run("ffmpeg", *words, "-vf", crop, path)
            if not scrolled:
                break
            self.point(width - 30, height - 120)
            self.xdotool("click", "--repeat", 6, "--delay", 10, 5)
            self.point(WIDTH - 20, HEIGHT - 20)
            time.sleep(0.3)
            if np.array_equal(before, self.pixels(*foot)):
                break

    def close(self):
        self.keys("ctrl+q")
        assert self.process.wait(30) == 0, self.log.read_text()
        self.bus.close_sync()
        lines = [line for line in self.log.read_text().splitlines() if GTKS_OWN not in line]
        assert not re.search("WARNING|CRITICAL", "".join(lines)), self.log.read_text()
