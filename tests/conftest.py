"""Leaves out what a sanitizer build cannot run, and keeps the tally that CI adds up."""
import os

import pytest

# A sanitizer's finding must never look like the exit status 1 that a test may expect.
for variable in ("ASAN_OPTIONS", "UBSAN_OPTIONS", "LSAN_OPTIONS", "TSAN_OPTIONS"):
    os.environ[variable] = "exitcode=66:" + os.environ.get(variable, "")
SUPPRESSIONS = os.path.join(os.path.dirname(__file__), "thread-sanitizer.supp")
os.environ["TSAN_OPTIONS"] += f":suppressions='{SUPPRESSIONS}'"


def pytest_collection_modifyitems(items):
    sanitizer = os.environ.get("GCLAMP_SANITIZE")
    if sanitizer:
        items[:] = [item for item in items if not item.get_closest_marker("plain_build")]
    if sanitizer == "thread":
        items[:] = [item for item in items if item.get_closest_marker("threaded")]


@pytest.hookimpl(trylast=True)
def pytest_terminal_summary(terminalreporter):
    def count(*outcomes):
        return sum(len(terminalreporter.stats.get(outcome, [])) for outcome in outcomes)

    if "GCLAMP_TALLY" in os.environ:
        with open(os.environ["GCLAMP_TALLY"], "a") as tally:
            print(count("passed"), count("failed", "error"), count("skipped"), file=tally)
