"""The fixtures and options of the offline and the live tests."""

import shutil
import tempfile
from pathlib import Path

import pytest

pytest.register_assert_rewrite("harness")
from harness import OPTIONS, User  # noqa: E402


@pytest.fixture(scope="session")
def cache(tmp_path_factory):
    return tmp_path_factory.mktemp("cache")


@pytest.fixture
def user(cache):
    # Not pytest's own folder, whose path is too long for PipeWire's socket.
    user = User(Path(tempfile.mkdtemp(prefix="otolith-")), cache)
    yield user
    user.stop_all()
    shutil.rmtree(user.home, ignore_errors=True)


def pytest_itemcollected(item):
    if item.path.parent.name == "live":
        item.add_marker("live")


def pytest_runtest_setup(item):
    if item.get_closest_marker("shapes") and not OPTIONS["shapes"]:
        pytest.skip("this build has no shapes")


def pytest_addoption(parser):
    parser.addoption("--figures", action="store_true", help="print what the tests measured")


def pytest_terminal_summary(terminalreporter, config):
    reports = terminalreporter.stats.get("passed", []) + terminalreporter.stats.get("failed", [])
    for report in reports if config.getoption("figures") else []:
        for name, value in report.user_properties:
            shown = f"{value:.4g}" if isinstance(value, float) else value
            terminalreporter.write_line(f"{report.nodeid.split('::')[1]}: {name}: {shown}")


@pytest.fixture
def private_desktop(user):
    """Not started yet."""
    from desktop import Desktop

    desktop = Desktop(user)
    yield desktop
    sink = getattr(desktop, "sink", None)
    if sink and sink.poll() is None:
        sink.terminate()
    status = sink.wait(30) if sink else 0
    user.otolith("disable", status=None)
    desktop.log.close()
    log = (user.home / "desktop.log").read_text(errors="replace")
    print(log[:5000])
    assert status == 0 and "Sanitizer" not in log and "runtime error" not in log


@pytest.fixture
def desktop(private_desktop, user):
    """With Otolith as the default sink, playing to the headphones with no room."""
    user.write(user.config, "[scene]\nroom = off\n")
    return private_desktop.start().serve()
