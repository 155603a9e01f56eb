"""Runs the package's tests from the checkout: examples/run bindings/python/tests/run.py"""

import sys
from pathlib import Path

import pytest

if __name__ == "__main__":
    sys.exit(pytest.main(["--quiet", "-p", "no:cacheprovider", str(Path(__file__).parent)]))
