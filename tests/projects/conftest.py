import pytest

from psdash.projects.library import Library
from tests.projects.helpers import page_on


@pytest.fixture
def editor(tmp_path):
    return page_on(Library(tmp_path / "projects"))
