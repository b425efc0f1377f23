"""The examples in the docs run, their links lead somewhere, and their lists are whole."""

import csv
import doctest
import re

import pytest
from spacetime_kriging import core
from spacetime_kriging.core.model.file import model_from_json
from support.samples import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def pages_with(language):
    pages = [page for page in PAGES if examples(page, language)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@pages_with("python")
def test_python_examples_run(page, tmp_path, monkeypatch):
    (tmp_path / "sample_data").symlink_to(ROOT / "sample_data")
    monkeypatch.chdir(tmp_path)
    code = "\n".join(examples(page, "python"))
    if "processing" in code:
        from support.qgis_app import load_provider

        load_provider()
    exec(code, {})
    assert len(list(tmp_path.iterdir())) > 1, "The examples wrote nothing."


@pytest.fixture(scope="module")
def names_in_docstrings():
    with (ROOT / "sample_data" / "pm10_germany_2005.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["date"] <= "2005-01-04"]
    columns = ([row[name] for row in rows] for name in ("x", "y", "date", "pm10"))
    data = core.read_observations(*columns, crs=32632)
    public = {name: getattr(core, name) for name in core.__all__}
    return {**public, "core": core, "data": data, "model": core.fit(data, family="separable")}


@pytest.mark.parametrize("name", core.__all__)
def test_each_public_name_has_an_example_that_runs(
    name, names_in_docstrings, tmp_path, monkeypatch
):
    (tmp_path / "sample_data").symlink_to(ROOT / "sample_data")
    monkeypatch.chdir(tmp_path)
    text, names = getattr(core, name).__doc__, dict(names_in_docstrings)
    example = doctest.DocTestParser().get_doctest(text, names, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed


@pages_with("json")
def test_model_files_load(page):
    for text in examples(page, "json"):
        if "format_version" in text:
            assert model_from_json(text).time_unit in text


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            slugs = [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]
            assert anchor in slugs


def test_every_parameter_and_output_is_listed():
    from support.qgis_app import load_provider

    parts = re.split(r"^## (.*)", (ROOT / "docs" / "algorithms.md").read_text(), flags=re.MULTILINE)
    sections = dict(zip(parts[1::2], parts[2::2]))
    for algorithm in load_provider().algorithms():
        text = sections["Parameter groups"] + sections[algorithm.name()]
        definitions = *algorithm.parameterDefinitions(), *algorithm.outputDefinitions()
        assert not [each.name() for each in definitions if f"`{each.name()}`" not in text]


def test_every_public_name_and_package_is_listed():
    api, code = ((ROOT / "docs" / name).read_text() for name in ("python-api.md", "code-map.md"))
    packages = [
        path.parent.name
        for layer in ("core", "algorithms", "ui")
        for path in (ROOT / layer).glob("*/__init__.py")
    ]
    assert not [name for name in core.__all__ if not re.search(rf"`{name}[`(]", api)]
    assert packages and not [name for name in packages if f"| `{name}` |" not in code]
