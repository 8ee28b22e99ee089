from itertools import count

import pytest


@pytest.fixture
def csv(tmp_path):
    """Stores a text as a new file."""
    numbers = count()

    def store(text):
        path = tmp_path / f"file{next(numbers)}.csv"
        path.write_text(text, encoding="utf-8")
        return path

    return store
