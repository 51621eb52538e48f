"""What `otolith doctor` finds."""

import re


def assert_named(user, pattern, level="FAIL"):
    report = user.otolith("doctor", status=1 if level == "FAIL" else None).stdout
    assert re.search(f"^{level} .*{pattern}.*\n +fix: .+", report, re.MULTILINE), report
