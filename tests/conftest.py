"""Makes the checkout importable as `spacetime_kriging`, whatever its folder is called."""

import atexit
import os
import shutil
import sys
import tempfile
from pathlib import Path

_links = tempfile.mkdtemp(prefix="spacetime_kriging_tests_")
atexit.register(shutil.rmtree, _links, ignore_errors=True)
Path(_links, "spacetime_kriging").symlink_to(Path(__file__).resolve().parents[1])
sys.path.insert(0, _links)
# Worker processes and scripts that the tests start need it too.
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [_links, os.environ.get("PYTHONPATH")]))


def pytest_sessionfinish(session):
    """QGIS 3.22 now and then crashes while Python tears Qt down, after the last test.

    That would turn a pass into a failure, so a run that used QGIS ends before the teardown.
    """

    def leave():
        shutil.rmtree(_links, ignore_errors=True)
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(session.exitstatus)

    if "qgis.core" in sys.modules:
        atexit.register(leave)  # the last to be registered runs first
