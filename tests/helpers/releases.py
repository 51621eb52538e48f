"""What each release left in tests/released."""

import json

import pytest

import released
from harness import SOURCE


class Release:
    def __init__(self, name):
        self.name, self.folder = name, SOURCE / "tests" / "released" / name
        self.answers = json.loads((self.folder / "answers.json").read_text())

    def restore(self, user, name, path=None):
        """To the state folder, unless a path is given."""
        stored = (self.folder / "stored" / name).read_bytes()
        path = path or user.remembered.with_name(name)
        return user.write(path, stored.replace(b"@HOME@", bytes(user.home)))


@pytest.fixture(params=["0.1.0", "30517f9"])
def release(request):
    return Release(request.param)


with_devices_and_tracking = pytest.mark.parametrize("release", ["30517f9"], indirect=True)


@pytest.fixture
def old_user(user, release):
    released.unpack(user, release.folder)
    release.restore(user, "noise.model", "noise.model")
    return user


def differences(old, new, same_values, where=""):
    """What `new` lacks of `old`. It may have more."""
    if isinstance(old, dict) and isinstance(new, dict):
        parts = [(old[key], new.get(key), f"{where}.{key}") for key in old]
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        parts = [(a, b, f"{where}[{i}]") for i, (a, b) in enumerate(zip(old, new))]
    else:
        kinds = {float if type(value) is int else type(value) for value in (old, new)}
        return (
            [f"{where}: {old} is now {new}"] if len(kinds) > 1 or same_values and old != new else []
        )
    return [line for a, b, at in parts for line in differences(a, b, same_values, at)]
