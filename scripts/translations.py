#!/usr/bin/env python3
"""Writes or updates the Qt Linguist file of one language, keeping what is already translated."""

import argparse
import ast
from pathlib import Path
from xml.etree import ElementTree

ROOT = Path(__file__).resolve().parents[1]
CONTEXT = "Algorithms"
"""That of `tr`. Qt's own extractor would file each text under its class instead."""
TABLES = ("METHODS", "SCHEMES", "SCORE_HEADER")


def literals(node):
    nodes = node.values if isinstance(node, ast.Dict) else getattr(node, "elts", [node])
    return [n.value for n in nodes if isinstance(n, ast.Constant) and isinstance(n.value, str)]


def texts_in(path):
    """What is given to `tr`, and the core's titles and field names that reach it indirectly."""
    declares_fields = path.parent.name == "covariance" or path.name == "model.py"
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Call) and getattr(node.func, "id", None) == "tr":
            yield from literals(node.args[0])
        elif isinstance(node, ast.Assign):
            name = getattr(node.targets[0], "id", None)
            if name in TABLES or (name == "title" and declares_fields):
                yield from literals(node.value)
        elif declares_fields and is_declared_field(node):
            yield node.target.id.replace("_", " ").capitalize()


def is_declared_field(node):
    annotated = isinstance(node, ast.AnnAssign) and isinstance(node.target, ast.Name)
    return annotated and isinstance(node.value, ast.Call)


def update(path, language):
    old = ElementTree.parse(path).iter("message") if path.exists() else ()
    done = {message.findtext("source"): message.find("translation") for message in old}
    sources = [p for folder in ("ui", "algorithms", "core") for p in (ROOT / folder).rglob("*.py")]
    root = ElementTree.Element("TS", version="2.1", language=language)
    context = ElementTree.SubElement(root, "context")
    ElementTree.SubElement(context, "name").text = CONTEXT
    for text in dict.fromkeys(text for source in sorted(sources) for text in texts_in(source)):
        message = ElementTree.SubElement(context, "message")
        ElementTree.SubElement(message, "source").text = text
        message.append(done.get(text, ElementTree.Element("translation", type="unfinished")))
    ElementTree.indent(root)
    ElementTree.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("language", help="such as de or pt_BR")
    parser.add_argument("--folder", type=Path, default=ROOT / "i18n")
    options = parser.parse_args()
    update(options.folder / f"spacetime_kriging_{options.language}.ts", options.language)
