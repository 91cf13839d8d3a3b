"""Where the tests find things."""

from pathlib import Path

ROOT = Path(__file__).parents[2]
FIXTURES = ROOT / "tests" / "fixtures"
DATA_BESIDE_THE_PROJECT = ROOT.parent / "shared" / "data"
