"""Messages are in an analyst's words and units."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
JARGON = re.compile(
    r"Cholesky|Kronecker|Kalman|Vecchia|Hessian|factorisation|singular|low-rank|value\)?²"
    r"|\{[^{}]*:[^{}]*\} m\b"  # a length that stays in metres, however long
)


def texts(path):
    """All strings but the docstrings."""
    nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
    documentation = {node.value for node in nodes if isinstance(node, ast.Expr)}
    for node in nodes:
        is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
        if (is_text or isinstance(node, ast.JoinedStr)) and node not in documentation:
            yield ast.unparse(node)


def test_no_message_names_the_algebra_or_gives_long_distances_in_metres():
    paths = [
        path for layer in ("core", "algorithms", "ui") for path in (ROOT / layer).rglob("*.py")
    ]
    found = [(path.name, text) for path in paths for text in texts(path) if JARGON.search(text)]
    assert paths and not found
