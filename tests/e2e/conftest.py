import pytest
from support import Qhl


@pytest.fixture
def qhl(tmp_path):
    return Qhl(tmp_path)
