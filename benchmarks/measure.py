"""One run through `processing.run`, in a process of its own so that its peak memory is its own.

Reads {"algorithm", "parameters", "cancel_after"} as JSON from the first argument.
"""

import json
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

from qgis.core import QgsProcessingException
from support.qgis_app import load_provider
from support.qgis_runs import Log, run


def peak_bytes():
    """Unlike getrusage, this leaves out the memory of the parent process."""
    status = dict(line.split(":") for line in Path("/proc/self/status").read_text().splitlines())
    return int(status["VmHWM"].split()[0]) * 1024


def main():
    job = json.loads(sys.argv[1])
    sys.modules["threadpoolctl"] = None  # no QGIS installer has it
    load_provider()
    log, results = Log(), {}
    if job["cancel_after"]:
        threading.Timer(job["cancel_after"], log.cancel).start()
    start = time.perf_counter()
    with suppress(*([QgsProcessingException] if job["cancel_after"] else [])):
        results = run(job["algorithm"], log, **job["parameters"]).results
    seconds = time.perf_counter() - start
    numbers = {name: value for name, value in results.items() if isinstance(value, float)}
    print(json.dumps({"seconds": seconds, "bytes": peak_bytes(), "numbers": numbers}))


main()
