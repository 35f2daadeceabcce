"""A run that a released callback began must go on with the same noise.

To record a release that changes what is stored, install it, add it to COMMITS, and run:
python python/tests/test_released_checkpoints.py COMMIT
"""

import json
import pickle
import shutil
import sys
import tempfile
from pathlib import Path

import pytest
import test_lightning
import test_trainer

FOLDER = Path(__file__).resolve().parents[2] / "testdata/released/checkpoints"
COMMITS = ["133141d", "cccb86f", "da52911"]
RELEASES = pytest.mark.parametrize("release", [FOLDER / commit for commit in COMMITS], ids=COMMITS)
# With no seed and relative radii, the noise depends on all that the record holds.
TRAINER_NOISE, LIGHTNING_NOISE = test_trainer.NOISE | {"seed": None}, test_lightning.NOISE | {"seed": None}


def record(commit):
    release = FOLDER / commit
    callbacks = [test_trainer.PerturbCallback(**TRAINER_NOISE), test_lightning.PerturbCallback(**LIGHTNING_NOISE)]
    with tempfile.TemporaryDirectory() as runs:
        saving = {"save_strategy": "steps", "save_steps": 3}
        test_trainer.trainer_for(test_trainer.gpt2(), runs, callbacks[:1], **saving).train()
        shutil.copytree(f"{runs}/checkpoint-3", release / "checkpoint-3", ignore=shutil.ignore_patterns("*.bin"))
    trainer = test_lightning.trainer_for(callbacks[1:], max_epochs=1)
    trainer.fit(test_lightning.Module(), test_lightning.LOADER)
    trainer.save_checkpoint(release / "lightning.ckpt")
    (release / "callbacks.pickle").write_bytes(pickle.dumps([test_trainer.PerturbCallback(0.3, 1), callbacks[1]]))
    (release / "seeds.json").write_text(json.dumps([callback.perturber.seed for callback in callbacks]) + "\n")


@RELEASES
@pytest.mark.parametrize("rebuild", [False, True])
def test_trainer_resumes(release, rebuild, tmp_path):
    seed, _ = json.loads((release / "seeds.json").read_text())
    callbacks = [test_trainer.PerturbCallback(**TRAINER_NOISE)]
    settings = {"restore_callback_states_from_checkpoint": rebuild}
    trainer = test_trainer.trainer_for(test_trainer.gpt2(), tmp_path, callbacks, **settings)
    trainer.train(str(release / "checkpoint-3"))
    assert test_trainer.distance(trainer.model, test_trainer.expected(keywords=TRAINER_NOISE | {"seed": seed})) < 1e-4


@RELEASES
@pytest.mark.parametrize("pickled", [False, True])
def test_lightning_resumes(release, pickled):
    _, seed = json.loads((release / "seeds.json").read_text())
    _, callback = pickle.loads((release / "callbacks.pickle").read_bytes())
    assert callback.state_dict()["seed"] == str(seed)
    module = test_lightning.Module()
    trainer = test_lightning.trainer_for([callback if pickled else test_lightning.PerturbCallback(**LIGHTNING_NOISE)])
    trainer.fit(module, test_lightning.LOADER, ckpt_path=release / "lightning.ckpt")
    assert test_lightning.distance(module, test_lightning.expected(LIGHTNING_NOISE | {"seed": seed})) < 1e-5


@RELEASES
def test_a_pickled_callback_serves_trainer(release, tmp_path):
    callback, _ = pickle.loads((release / "callbacks.pickle").read_bytes())
    trainer = test_trainer.trainer_for(test_trainer.gpt2(), tmp_path, [callback])
    trainer.train()
    assert test_trainer.distance(trainer.model, test_trainer.expected(keywords={"radius": 0.3, "seed": 1})) < 1e-4


if __name__ == "__main__":
    record(sys.argv[1])
