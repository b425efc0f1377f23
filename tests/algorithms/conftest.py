"""These tests run the algorithms in a real QGIS."""

import pytest
from support.qgis_app import load_provider


@pytest.fixture(autouse=True, scope="session")
def provider():
    return load_provider()
