"""How often the intervals of `summarise` hold the truth: the table in docs/trends.md."""

import argparse
import tempfile

from support.trends import CASES, figures, trial

from .common import heading, row


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fields", type=int, nargs="?", default=200)
    fields = parser.parse_args().fields
    with tempfile.TemporaryDirectory() as folder:
        found = {
            name: figures([trial(seed, folder, **case) for seed in range(fields)])
            for name, case in CASES.items()
        }
    print(*heading("case", *found["plain"]), sep="\n")
    for name, own in found.items():
        print(row(name, *(f"{mean:.3f} ± {error:.3f}" for mean, error in own.values())))


if __name__ == "__main__":
    main()
