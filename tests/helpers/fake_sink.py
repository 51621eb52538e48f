"""Answers as the PipeWire host does, with an output of our choosing. It runs in the guest too."""

import json
import os
import socket
import threading


class FakeSink:
    def __init__(self, folder, target, description="Pods"):
        self.target, self.mode, self.description = target, "binaural", description
        self.listener = socket.socket(socket.AF_UNIX)
        os.makedirs(folder, 0o700, exist_ok=True)
        self.listener.bind(f"{folder}/pipewire-{os.getpid()}-1.sock")
        self.listener.listen()
        threading.Thread(target=self.accept, daemon=True).start()

    def accept(self):
        while True:
            threading.Thread(
                target=self.serve, args=self.listener.accept()[:1], daemon=True
            ).start()

    def serve(self, client):
        try:
            for line in client.makefile("rb"):
                state = {"ok": True}
                if b'"list"' in line:
                    state["host"] = {"target": self.target, "mode": self.mode}
                    state["devices"] = [{"description": self.description, "in_use": True}]
                    state["streams"] = []
                client.sendall(json.dumps(state).encode() + b"\n")
        except ConnectionError:
            pass
        finally:
            client.close()
