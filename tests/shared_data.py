"""Find real data, which is kept beside the repository and never in it."""

from pathlib import Path

import pytest


def shared_file(name: str) -> Path:
    path = Path(__file__).resolve().parents[2] / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"../shared/data/{name} is absent")
    return path
