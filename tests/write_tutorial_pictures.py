"""Run the tutorials, and put the pictures that they show into docs/images/, made small."""

import re
import tempfile
from pathlib import Path

from PIL import Image
from test_docs import ROOT, run_examples

WIDTH, COLOURS = 700, 256

if __name__ == "__main__":
    for page in [*sorted(ROOT.glob("docs/tutorials/*.md")), ROOT / "docs/matrices.md"]:
        with tempfile.TemporaryDirectory() as folder:
            status, errors = run_examples(page, folder)
            assert status == 0, errors
            for name in re.findall(
                r"\]\((?:\.\./)?images/(\S+)\)", page.read_text(encoding="utf-8")
            ):
                picture = Image.open(Path(folder) / name).convert("RGB")
                picture.thumbnail((WIDTH, WIDTH), Image.Resampling.LANCZOS)
                small = picture.quantize(COLOURS, Image.Quantize.MAXCOVERAGE, kmeans=3)
                small.save(ROOT / "docs" / "images" / name, optimize=True)
