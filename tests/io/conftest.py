import pytest


@pytest.fixture
def saved(tmp_path):
    """Save text or bytes in a scratch file, and return its path."""

    def save(contents, name="survey.csv"):
        path = tmp_path / name
        path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
        return path

    return save
