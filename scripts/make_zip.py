#!/usr/bin/env python3
"""Builds the ZIP for "Install from ZIP" and for the QGIS plugin repository."""

import argparse
import configparser
import io
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
FOLDER = "spacetime_kriging"
# No tests or scripts: the repository's scan refuses `assert` and `subprocess`.
FILES = ("*.py", "*.svg", "metadata.txt", "LICENSE", "README.md")
FOLDERS = ("algorithms", "core", "ui", "docs", "examples", "i18n", "sample_data")
ADDRESSES = ("homepage", "repository", "tracker", "email")
MAX_BYTES = 25_000_000


def shipped_files():
    found = [path for pattern in FILES for path in ROOT.glob(pattern)]
    for folder in FOLDERS:
        found += [path for path in (ROOT / folder).rglob("*") if path.is_file()]
    names = sorted(path.relative_to(ROOT) for path in found)
    return [n for n in names if not any(p.startswith((".", "__pycache__")) for p in n.parts)]


def read_metadata(overrides):
    metadata = configparser.ConfigParser(interpolation=None)
    metadata.optionxform = str
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    # QGIS reads the file with interpolation, where a per cent sign is doubled.
    metadata["general"].update({key: text.replace("%", "%%") for key, text in overrides.items()})
    return metadata


def build(metadata):
    """The ZIP's bytes, which depend on nothing but the files' contents."""
    text, archive_bytes = io.StringIO(), io.BytesIO()
    metadata.write(text, space_around_delimiters=False)
    with zipfile.ZipFile(archive_bytes, "w") as archive:
        for name in shipped_files():
            entry = zipfile.ZipInfo(f"{FOLDER}/{name.as_posix()}")
            entry.external_attr = 0o100644 << 16
            is_metadata = name == Path("metadata.txt")
            content = text.getvalue() if is_metadata else (ROOT / name).read_bytes()
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return archive_bytes.getvalue()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, help="default: dist/spacetime_kriging-VERSION.zip")
    keys = (*ADDRESSES, "author")
    for key in keys:
        parser.add_argument(f"--{key}", help=f"the {key} to write into metadata.txt")
    options = vars(parser.parse_args())

    metadata = read_metadata({key: options[key] for key in keys if options[key]})
    content = build(metadata)
    if len(content) > MAX_BYTES:
        sys.exit(f"The ZIP would take {len(content):,} bytes; the repository allows {MAX_BYTES:,}.")
    output = options["output"] or ROOT / "dist" / f"{FOLDER}-{metadata['general']['version']}.zip"
    output.parent.mkdir(parents=True, exist_ok=True)
    output.write_bytes(content)
    print(output)
    if missing := [f"--{key}" for key in ADDRESSES if not metadata["general"].get(key)]:
        needed = ", ".join(missing)
        print(f"QGIS installs it as it is. The plugin repository needs {needed}.", file=sys.stderr)


if __name__ == "__main__":
    main()
