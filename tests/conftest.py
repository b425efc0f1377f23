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
