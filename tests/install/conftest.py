import shutil

import pytest


@pytest.fixture
def moved(prefix, tmp_path):
    """A copy of the installation, in a path with a space."""
    return shutil.copytree(prefix, tmp_path / "my radio" / "local", symlinks=True)
