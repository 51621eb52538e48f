"""A host that lists some streams, and answers each `place` only when the test says how."""

import json
import os
import socket
import threading


class FakeHost:
    def __init__(self, user, apps):
        self.streams = [
            {"id": f"1.{i}", "app": app, "layout": ["MONO"], "settings": {}}
            for i, app in enumerate(apps)
        ]
        self.places, self.refusals = 0, []
        user.sockets.mkdir(mode=0o700, exist_ok=True)
        self.listener = socket.socket(socket.AF_UNIX)
        self.listener.bind(str(user.sockets / f"alsa-{os.getpid()}-1.sock"))
        self.listener.listen()
        threading.Thread(target=self._serve, daemon=True).start()

    def answer(self, *refusals):
        """For the next places in turn. None accepts one."""
        self.refusals += refusals

    def _reply(self, command):
        refusal = self.refusals.pop(0) if command == "place" else None
        state = {"streams": self.streams} if command == "subscribe" else {}
        return {"ok": not refusal, **state, **({"error": refusal} if refusal else {})}

    def _serve(self):
        """To one client. Like a real host, it answers in order and sends levels meanwhile."""
        with self.listener, self.listener.accept()[0] as client:
            client.settimeout(0.05)
            text, owed = b"", []
            while True:
                try:
                    if not (more := client.recv(4096)):
                        return
                    *lines, text = (text + more).split(b"\n")
                    commands = [json.loads(line)["command"] for line in lines]
                    self.places += commands.count("place")
                    owed += commands
                except TimeoutError:
                    pass
                except ConnectionError:
                    return
                messages = [{"event": "levels", "levels": {}}]
                while owed and (owed[0] != "place" or self.refusals):
                    messages.append(self._reply(owed.pop(0)))
                try:
                    client.sendall(b"".join(json.dumps(m).encode() + b"\n" for m in messages))
                except ConnectionError:
                    return
