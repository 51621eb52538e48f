"""A minute of the churn (tests/churn), and proof that it notices what it looks for."""

import pytest

from harness import BUILD, SANITIZED

CHURN = BUILD / "tests" / "churn" / "churn"


def test_a_minute_of_random_changes(user, record_property):
    done = user.run(CHURN, "--seconds", 60, timeout=900)
    figures = {
        name: float(n) for name, n in (line.split(": ") for line in done.stdout.splitlines())
    }
    record_property("worst treble, dB", figures["worst treble, dB"])
    assert figures["settings changed"] == figures["settings"]
    assert figures["seconds judged for clicks"] >= 40
    assert figures["seconds judged for dropouts"] >= 15


@pytest.mark.skipif(SANITIZED, reason="the sanitizer has a heap of its own, and finds leaks itself")
@pytest.mark.parametrize(
    ("fault", "words"), [("dropout", "a dropout"), ("click", "a click"), ("leak", "has grown")]
)
def test_a_planted_fault_is_caught(user, fault, words):
    """The first rounds that qualify get the fault, which the minute above shows them to lack."""
    done = user.run(CHURN, "--seconds", 30, "--plant", fault, status=1)
    assert words in done.stdout and "failures: 1\n" in done.stdout
