"""These tests run the algorithms in a real QGIS."""

import pytest
from qgis.core import QgsProject
from support.qgis_app import load_provider


@pytest.fixture(autouse=True, scope="session")
def provider():
    return load_provider()


@pytest.fixture
def project():
    yield QgsProject.instance()
    QgsProject.instance().clear()
