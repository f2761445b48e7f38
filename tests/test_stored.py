"""What users stored with a released version still opens, whole.

Each folder of tests/data/stored was written by the version it is named after, and never changes.
"""

import json
import pickle
from pathlib import Path

import branchfit as bf
import pytest
from branchfit._present.result import strict

RELEASES = sorted((Path(__file__).parent / "data/stored").iterdir())


def assert_holds(now, then):
    """Everything recorded then is still there. New keys may join it."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert_holds(now[key], value)
    elif isinstance(then, list):
        for pair in zip(now, then, strict=True):
            assert_holds(*pair)
    elif isinstance(then, float):
        assert now == pytest.approx(then, rel=1e-4, abs=1e-6)
    elif not (isinstance(then, str) and " " in then):
        # Sentences may be reworded.
        assert now == then


@pytest.mark.parametrize("folder", RELEASES, ids=lambda folder: folder.name)
def test_stored_samples_and_results_open(folder):
    recorded = json.loads((folder / "recorded.json").read_text("utf-8"))
    results = pickle.loads((folder / "results.pickle").read_bytes())
    assert results.keys() == recorded.keys()
    for name, result in results.items():
        now = result.to_dict()
        if (folder.name, name) == ("0.1.0", "crowded"):
            # Its intervals were plain profiles, which the default now corrects for bias.
            now["conf_int"] = strict(result.conf_int(method="profile"))
        assert_holds(now, recorded[name])
        assert str(result)
    assert bf.read(folder / "sample.csv") == results["sample"]
    assert bf.Sample(**recorded["sample"]) == results["sample"]
