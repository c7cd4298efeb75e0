import os
from pathlib import Path

import pytest


def pytest_runtest_setup(item):
    if item.get_closest_marker("papers_data") and not os.environ.get("MANIFOLD_DATA"):
        pytest.skip("needs the papers' data: set MANIFOLD_DATA to the folder that holds it")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"No test may skip in CI: {report.longrepr}"
    return report


def pytest_configure(config):
    config.addinivalue_line("markers", "papers_data: needs the files in $MANIFOLD_DATA")


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command line in this process, in an empty folder. Returns the exit code and all output."""
    from manifold.cli import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        return stop.value.code, printed.out + printed.err

    return run


@pytest.fixture
def papers():
    """The folder of the papers' data, for tests marked `papers_data`."""
    return Path(os.environ["MANIFOLD_DATA"])
