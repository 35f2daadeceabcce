import re
from pathlib import Path

import ballsample

PRIVATE = re.compile(
    r"torch(\.\w+)*\._[A-Za-z]|(?<!self)\._(version|parameters|modules|forward_\w+)\b|currentframe|_getframe"
)


def test_one_module_has_torchs_private_names_and_the_walks_of_the_stack():
    package = Path(ballsample.__file__).parent
    files = [*package.glob("torch/**/*.py"), package / "lightning.py", package / "transformers.py"]
    users = {path.name for path in files if PRIVATE.search(path.read_text().replace("ballsample.torch", ""))}
    assert users == {"_internals.py"}
