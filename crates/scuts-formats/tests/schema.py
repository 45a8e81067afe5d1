"""Checks docs/tss-cmip.schema.json against valid and invalid models. Needs `jsonschema`."""

import json
from pathlib import Path

from jsonschema import Draft202012Validator

ROOT = Path(__file__).resolve().parents[3]
FROZEN = Path(__file__).parent / "frozen"

# An unknown key, and an ambiguity set that the reader refuses.
INVALID_CASES = {"misspelt-key.json"}

# Each replacement makes the sample model invalid.
FAULTS = [
    ('"format": "tss-cmip",', ""),
    ('"version": 1', '"version": 2'),
    ('"sense"', '"Sense"'),
    ('"maximize"', '"maximise"'),
    ('"binary"', '"bool"'),
    ('"name": "open",', ""),
    ('"upper": 10', '"uper": 10'),
    ('"upper": 10', '"upper": "dock"'),
    ('"equals": -1', '"equals": -1, "lower": 0'),
    (', "equals": -1', ""),
    ('"p": 2,', ""),
    ('"p": 2,', '"p": 0.5,'),
    ('"p": 1,', '"p": "dock",'),
    ('"p": 2,', '"p": 2, "weight": 0,'),
    ('"columns"', '"file": "t.csv", "columns"'),
    ('"probability", "dock"', '"probability", "demand"'),
    ("[17.5,", "[null,"),
    ("[1, 0]", "[2, -1]"),
]


def main() -> None:
    schema = json.loads((ROOT / "docs/tss-cmip.schema.json").read_bytes())
    Draft202012Validator.check_schema(schema)
    validator = Draft202012Validator(schema)

    folders = [ROOT / "data", ROOT / "crates/scuts/tests/cases"]
    paths = [path for folder in folders for path in folder.glob("*.json")]
    paths += FROZEN.glob("model-*.json")
    for path in paths:
        errors = [error.message for error in validator.iter_errors(json.loads(path.read_bytes()))]
        assert bool(errors) == (path.name in INVALID_CASES), (path, errors)

    sample = (FROZEN / "model-v1.json").read_text(encoding="utf-8")
    for old, new in FAULTS:
        assert old in sample, old
        assert not validator.is_valid(json.loads(sample.replace(old, new, 1))), (old, new)
    for key in ["second_stage", "scenarios"]:
        assert not validator.is_valid({**json.loads(sample), key: None}), key
    assert validator.is_valid({**json.loads(sample), "$schema": "tss-cmip.schema.json"})
    print(f"The schema agrees on {len(paths)} files and {len(FAULTS)} faults.")


if __name__ == "__main__":
    main()
