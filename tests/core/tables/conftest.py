from functools import partial

import pytest
from support.tables import prepare_text


@pytest.fixture
def prepare(tmp_path):
    return partial(prepare_text, tmp_path)
