"""PerturbCallback under the real Lightning, against the plain loop."""

import importlib
import pickle

import pytest

pytest.importorskip("lightning")
import lightning.pytorch as pl
import torch
from torch import nn
from torch.utils.checkpoint import checkpoint

from ballsample.lightning import PerturbCallback
from ballsample.torch import Perturber

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::UserWarning")
NOISE = {"radius": 0.3, "seed": 1, "relative": True}
ROWS = torch.randn(20, 6, generator=torch.Generator().manual_seed(0))
LOADER = torch.utils.data.DataLoader(ROWS, batch_size=4)


class Regression:
    reentrant = None

    def __init__(self):
        super().__init__()
        torch.manual_seed(0)
        self.net = nn.Sequential(nn.Linear(6, 16), nn.Tanh(), nn.Linear(16, 6))
        self.validated = []

    def loss(self, x):
        if self.reentrant is None:
            return (self.net(x) - x).square().mean()
        return (checkpoint(self.net, x.clone().requires_grad_(), use_reentrant=self.reentrant) - x).square().mean()

    def training_step(self, batch, _):
        return self.loss(batch)

    def validation_step(self, batch, _):
        self.validated.append(self.net[0].weight.detach().clone())

    def configure_optimizers(self):
        return torch.optim.AdamW(self.parameters(), lr=0.01)


class Module(Regression, pl.LightningModule):
    pass


def trainer_for(callbacks, package=pl, **settings):
    quiet = {"logger": False, "enable_progress_bar": False, "enable_model_summary": False}
    defaults = {"max_epochs": 2, "accelerator": "cpu", "gradient_clip_val": 0.1, "enable_checkpointing": False}
    return package.Trainer(callbacks=callbacks, **(quiet | defaults | settings))


def expected(keywords=NOISE, steps=None, accumulate=1, bf16=False, clip=0.1):
    module = Module()
    noise, optimizer = Perturber(module, **keywords), module.configure_optimizers()
    for step, group in enumerate((2 * ROWS.split(4 * accumulate))[:steps]):
        with noise(step):
            for batch in group.split(4):
                with torch.autocast("cpu", enabled=bf16):
                    loss = module.loss(batch) / accumulate
                loss.backward()
        nn.utils.clip_grad_norm_(module.parameters(), clip)
        optimizer.step()
        optimizer.zero_grad()
    return module


def distance(a, b):
    return max((p - q).abs().max().item() for p, q in zip(a.parameters(), b.parameters(), strict=True))


@pytest.mark.parametrize("accumulate", [1, 2])
@pytest.mark.parametrize(("reentrant", "bf16"), [(None, False), (False, False), (True, False), (None, True)])
def test_it_trains_as_the_plain_loop_does(accumulate, reentrant, bf16):
    module = Module()
    module.reentrant = reentrant
    precision = "bf16-mixed" if bf16 else "32-true"
    trainer_for([PerturbCallback(**NOISE)], accumulate_grad_batches=accumulate, precision=precision).fit(module, LOADER)
    assert distance(module, expected(accumulate=accumulate, bf16=bf16)) < 1e-6
    assert distance(module, expected(NOISE | {"seed": 2}, accumulate=accumulate, bf16=bf16)) > 1e-3


def test_the_package_pytorch_lightning():
    package = importlib.import_module("pytorch_lightning")
    module = type("Module", (Regression, package.LightningModule), {})()
    trainer_for([PerturbCallback(**NOISE)], package).fit(module, LOADER)
    assert distance(module, expected()) < 1e-6


@pytest.mark.parametrize("wrap", ["compile the module", "compile a part", "DataParallel"])
def test_it_looks_through_wrappers(wrap):
    given = module = Module()
    if wrap == "compile the module":
        given = torch.compile(module, backend="eager")
    elif wrap == "compile a part":
        module.net = torch.compile(module.net, backend="aot_eager")
    else:
        module.net = nn.DataParallel(module.net)
    trainer_for([PerturbCallback(**NOISE, include="net.*.weight")]).fit(given, LOADER)
    assert distance(module, expected()) < 1e-6


def test_validation_and_checkpoints_in_the_middle_of_a_step_are_clean(tmp_path):
    class Save(pl.Callback):
        def on_train_batch_end(self, trainer, module, outputs, batch, index):
            trainer.save_checkpoint(tmp_path / f"{trainer.current_epoch}-{index}.ckpt", weights_only=True)

    module = Module()
    settings = {"accumulate_grad_batches": 2, "val_check_interval": 1, "num_sanity_val_steps": 0}
    trainer_for([Save(), PerturbCallback(**NOISE)], limit_val_batches=1, **settings).fit(module, LOADER, LOADER)
    after_one_step = expected(steps=1, accumulate=2).net[0].weight
    torch.testing.assert_close(module.validated[2], after_one_step)
    torch.testing.assert_close(torch.load(tmp_path / "0-2.ckpt")["state_dict"]["net.0.weight"], after_one_step)
    assert distance(module, expected(accumulate=2)) < 1e-6


@pytest.mark.parametrize("seed", [1, None])
def test_a_resumed_run_continues(tmp_path, seed):
    keywords, callback = NOISE | {"seed": seed}, PerturbCallback(**NOISE | {"seed": seed})
    first = trainer_for([callback], max_epochs=1)
    first.fit(Module(), LOADER)
    first.save_checkpoint(tmp_path / "half.ckpt")
    assert pickle.loads(pickle.dumps(callback)).state_dict() == callback.state_dict()
    module = Module()
    trainer_for([PerturbCallback(**keywords)]).fit(module, LOADER, ckpt_path=tmp_path / "half.ckpt")
    assert distance(module, expected(NOISE | {"seed": callback.perturber.seed})) < 1e-6


@pytest.mark.parametrize("hook", ["on_train_batch_start", "training_step", "on_before_backward", "on_after_backward"])
@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt])
def test_the_weights_are_clean_after_an_exception(hook, error, monkeypatch):
    def fail_in_the_second_step(self, *args):
        if self.trainer.fit_loop.epoch_loop.batch_idx == 3:
            raise error
        return getattr(Module, hook)(self, *args)

    monkeypatch.setattr("signal.signal", lambda *_: None)  # Lightning ignores Ctrl-C for good after the first
    module = type("Failing", (Module,), {hook: fail_in_the_second_step})()
    trainer = trainer_for([PerturbCallback(**NOISE)], accumulate_grad_batches=2)
    with pytest.raises((error, SystemExit)):
        trainer.fit(module, LOADER)
    assert distance(module, expected(steps=1, accumulate=2)) < 1e-6
    assert "training_step" not in vars(trainer.strategy)


def test_skipped_batches_and_an_early_stop():
    class Skipping(Module):
        def training_step(self, batch, index):
            self.trainer.should_stop = index == 2
            return None if index == 2 else self.loss(batch)

    module = Skipping()
    trainer_for([PerturbCallback(**NOISE)], accumulate_grad_batches=2).fit(module, LOADER)
    assert distance(module, expected(steps=1, accumulate=2)) < 1e-6


def test_every_evaluation_of_lbfgs_has_the_steps_noise():
    class SecondOrder(Module):
        def configure_optimizers(self):
            return torch.optim.LBFGS(self.parameters(), max_iter=4)

    module, twin = SecondOrder(), SecondOrder()
    trainer_for([PerturbCallback(**NOISE)], max_steps=1, gradient_clip_val=None).fit(module, LOADER)
    noise, optimizer = Perturber(twin, **NOISE), twin.configure_optimizers()

    def closure():
        optimizer.zero_grad()
        with noise(0):
            loss = twin.loss(ROWS[:4])
            loss.backward()
        return loss

    optimizer.step(closure)
    assert distance(module, twin) < 1e-6


class Manual(Module):
    def __init__(self, passes):
        super().__init__()
        self.automatic_optimization = False
        self.passes = passes

    def training_step(self, batch, index):
        for _ in range(self.passes):
            self.manual_backward(self.loss(batch) / 2)
            if index % 2 == 1 or self.trainer.is_last_batch:
                self.optimizers().step()
                self.optimizers().zero_grad()


def test_manual_optimization():
    module = Manual(passes=1)
    trainer_for([PerturbCallback(**NOISE)], gradient_clip_val=None).fit(module, LOADER)
    assert distance(module, expected(accumulate=2, clip=float("inf"))) < 1e-6
    with pytest.raises(RuntimeError, match="after an optimizer has stepped"):
        trainer_for([PerturbCallback(**NOISE)], gradient_clip_val=None).fit(Manual(passes=2), LOADER)
