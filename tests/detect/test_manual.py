import re
from pathlib import Path


def test_the_examples_in_the_manual_run(capsys):
    page = (Path(__file__).parents[2] / "docs" / "detectors.md").read_text()
    for example in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(example, {})
    detection, lemma = capsys.readouterr().out.splitlines()
    assert detection.startswith("[ 3 17]")
    assert lemma.startswith("True (0.")
