"""PerturbCallback under the real Lightning, against the plain loop."""

import importlib
import inspect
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


@pytest.fixture(autouse=True)
def _forget_compiled_code():
    """torch allows a function only a few graphs, and all compiled modules share one."""
    torch.compiler.reset()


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


@pytest.mark.parametrize("owner", ["module", "callback"])
@pytest.mark.parametrize(
    "hook", ["on_before_zero_grad", "on_before_backward", "on_after_backward", "on_before_optimizer_step"]
)
def test_hooks_see_the_clean_weights(owner, hook):
    def look(*_):
        seen.append(module.net(ROWS).detach())  # with a gradient that nobody takes

    module = type("Looking", (Module,), {hook: look} if owner == "module" else {})()
    other, seen = type("Looking", (pl.Callback,), {hook: look} if owner == "callback" else {})(), []
    trainer_for([other, PerturbCallback(**NOISE)], max_steps=3).fit(module, LOADER)
    torch.testing.assert_close(seen, [expected(steps=step).net(ROWS) for step in range(3)])
    assert distance(module, expected(steps=3)) < 1e-6


@pytest.mark.parametrize(
    "form", ["plain", "checkpoint", "reentrant", "compiled", "compiled in place", "function", "bf16"]
)
@pytest.mark.parametrize("callbacks", [1, 2])
def test_a_pass_with_no_gradient_sees_the_clean_weights(form, callbacks):
    class Distilling(Module):
        reentrant = {"checkpoint": False, "reentrant": True}.get(form)

        def training_step(self, batch, _):
            self.look()
            loss = self.loss(batch)
            self.look()
            return loss

        def look(self):
            with torch.no_grad():
                self.loss(ROWS)
                seen.append(self.net(ROWS).float())

    module, seen, bf16 = Distilling(), [], form == "bf16"
    if form == "compiled":
        module.net = torch.compile(module.net, backend="aot_eager", fullgraph=True)
    elif form == "compiled in place":
        module.net.compile(backend="aot_eager", fullgraph=True)
    elif form == "function":
        module.look = torch.compile(module.look, backend="aot_eager", fullgraph=True)
    parts = ["*"] if callbacks == 1 else ["net.0.*", "net.2.*"]
    noises = [PerturbCallback(**NOISE, include=part) for part in parts]
    trainer_for(noises, max_steps=2, precision="bf16-mixed" if bf16 else "32-true").fit(module, LOADER)
    after_one_step = expected(steps=1, bf16=bf16)
    with torch.autocast("cpu", enabled=bf16):
        want = [Module().net(ROWS).float()] * 2 + [after_one_step.net(ROWS).float()] * 2
    torch.testing.assert_close(seen, want)
    assert distance(module, expected(steps=2, bf16=bf16)) < 1e-6


@pytest.mark.parametrize(
    "within", ["a module", "a compiled module", "a compiled function", "a checkpoint", "a reentrant checkpoint"]
)
def test_a_part_with_no_gradient_inside_a_training_pass_has_the_noise(within):
    class Probing(Module):
        def forward(self, x):
            with torch.no_grad():
                hidden = self.net[:2](x)
            return self.net[2](hidden)

        def loss(self, x):
            if "checkpoint" not in within:
                return self(x).square().mean()
            return checkpoint(self.forward, x.requires_grad_(), use_reentrant="reentrant" in within).square().mean()

    module, twin = Probing(), Probing()
    if within == "a compiled module":
        module.compile(backend="aot_eager", fullgraph=True)
    elif within == "a compiled function":
        module.loss = torch.compile(module.loss, backend="aot_eager", fullgraph=True)
    trainer_for([PerturbCallback(**NOISE)], max_steps=1, gradient_clip_val=None).fit(module, LOADER)
    with Perturber(twin, **NOISE)(0):
        twin.loss(ROWS[:4].clone()).backward()
    torch.testing.assert_close(module.net[2].weight.grad, twin.net[2].weight.grad)


@pytest.mark.parametrize("in_place", [False, True])
def test_a_model_is_compiled_once_with_a_gradient_and_once_without(in_place):
    class Distilling(Module):
        def loss(self, x):
            with torch.no_grad():
                target = self.net(x)
            return (self.net(x) - target).square().mean()

    module, graphs = Distilling(), []
    settings = {"backend": lambda graph, _: graphs.append(graph) or graph, "fullgraph": True}
    if in_place:
        module.net.compile(**settings)
    else:
        module.loss = torch.compile(module.loss, **settings)
    trainer_for([PerturbCallback(**NOISE)], accumulate_grad_batches=2).fit(module, LOADER)
    assert len(graphs) == (2 if in_place else 1)


def test_weight_averaging_takes_its_statistics_from_clean_weights():
    module = Module()
    module.net.insert(1, nn.BatchNorm1d(16))
    averaging = pl.callbacks.StochasticWeightAveraging(0.01, swa_epoch_start=1, device=None)
    trainer_for([PerturbCallback(3.0, seed=1), averaging]).fit(module, LOADER)
    torch.testing.assert_close(module.net[1].running_mean, module.net[0](ROWS).mean(0), atol=0.01, rtol=0)


def test_merging_an_adapter_in_a_training_step_sees_the_clean_weights():
    loralib = pytest.importorskip("loralib")

    class Switching(Module):
        def training_step(self, batch, _):
            self.net.eval()
            with torch.no_grad():
                seen.append(self.net(ROWS))
            self.net.train()
            return self.loss(batch)

    module, seen = Switching(), []
    module.net[0] = loralib.Linear(6, 16, r=2)
    nn.init.normal_(module.net[0].lora_B)
    base, clean = module.net[0].weight.clone(), module.net(ROWS)
    trainer_for([PerturbCallback(**NOISE)], max_steps=2).fit(module, LOADER)
    torch.testing.assert_close([module.net[0].weight, seen[0]], [base, clean])


def test_a_search_for_the_learning_rate_has_the_noise(tmp_path):
    def first_loss(callbacks):
        module = Module()
        trainer = trainer_for(callbacks, default_root_dir=tmp_path)
        search = pl.tuner.Tuner(trainer).lr_find(module, LOADER, num_training=5, update_attr=False)
        return search.results["loss"][0], trainer, module

    twin = Module()
    with Perturber(twin, **NOISE)(0):
        ratio = twin.loss(ROWS[:4]).item() / Module().loss(ROWS[:4]).item()
    noisy, trainer, module = first_loss([PerturbCallback(**NOISE)])
    assert noisy / first_loss([])[0] == pytest.approx(ratio) != 1
    assert distance(module, Module()) == 0 and "training_step" not in vars(trainer.strategy)


@pytest.mark.parametrize("manual", [False, True])
def test_a_search_for_the_batch_size_may_repeat_a_step(manual, tmp_path):
    class Sized(Module):
        batch_size, validation_step = 2, None

        def train_dataloader(self):
            return torch.utils.data.DataLoader(ROWS, batch_size=self.batch_size)

        def training_step(self, batch, _):
            if not manual:
                return self.loss(batch)
            with callback.noise():
                self.manual_backward(self.loss(batch))
            self.optimizers().step()

    module, callback = Sized(), PerturbCallback(**NOISE)
    module.automatic_optimization = not manual
    trainer = trainer_for([callback], default_root_dir=tmp_path, gradient_clip_val=None)
    assert pl.tuner.Tuner(trainer).scale_batch_size(module, steps_per_trial=1, max_trials=3) > 2
    assert distance(module, Module()) == 0


def test_loading_a_checkpoint_keeps_the_perturber(tmp_path):
    class Search(pl.callbacks.LearningRateFinder):
        def on_fit_start(self, *_):
            pass

        def on_train_epoch_start(self, trainer, module):
            if trainer.current_epoch == 1:
                self.lr_find(trainer, module)

    module, callback = Module(), PerturbCallback(0.3, relative=True)
    trainer = trainer_for([callback, Search(num_training_steps=5, update_attr=False)], default_root_dir=tmp_path)
    trainer.fit(module, LOADER)
    state = callback.state_dict()
    trainer.save_checkpoint(tmp_path / "last.ckpt")
    callback.perturber.refresh()
    trainer.validate(module, LOADER, ckpt_path=tmp_path / "last.ckpt", verbose=False)
    assert callback.state_dict() == state and callback.perturber.seed == int(state["seed"])


def test_norms_of_another_kind_are_not_resumed(tmp_path):
    first = trainer_for([PerturbCallback(**NOISE)], max_epochs=1)
    first.fit(Module(), LOADER)
    first.save_checkpoint(tmp_path / "half.ckpt")
    callback, half = PerturbCallback(**NOISE, per_entry=True), expected(steps=5)
    with pytest.warns(RuntimeWarning, match="trained with per_entry=False"):
        trainer_for([callback]).fit(Module(), LOADER, ckpt_path=tmp_path / "half.ckpt")
    _, _, (norm,) = callback.state_dict()["norms"][0]
    assert norm == pytest.approx(half.net[0].weight.square().mean().sqrt().item())
    assert callback.state_dict()["per_entry"]


def test_the_command_line_sets_every_keyword(monkeypatch):
    pytest.importorskip("jsonargparse")
    from lightning.pytorch.cli import LightningCLI

    monkeypatch.setattr("sys.argv", ["train"])
    keywords = NOISE | {"per_entry": True, "include": ["net.0.*"], "exclude": "*bias", "radius_for": {"net.2.*": 0.5}}
    callback = {"class_path": "ballsample.lightning.PerturbCallback", "init_args": keywords}
    settings = {"callbacks": [callback], "logger": False, "enable_checkpointing": False}
    parsed = LightningCLI(Module, run=False, seed_everything_default=0, args={"trainer": settings}).trainer.callbacks[0]
    assert parsed._noise.settings == PerturbCallback(**keywords)._noise.settings
    parameters = list(inspect.signature(Perturber).parameters.values())[1:]
    assert list(inspect.signature(PerturbCallback).parameters.values())[:-2] == parameters


def test_a_clean_write_in_the_middle_of_a_pass_names_the_ways_out():
    class Writing(Module):
        def training_step(self, batch, _):
            hidden = self.net[:2](batch)
            with callback.clean(), torch.no_grad():
                self.net[2].weight[0] = 1
            return self.net[2](hidden).sum()

    callback = PerturbCallback(**NOISE)
    with pytest.raises(RuntimeError, match="before the forward pass or after the backward pass, or exclude"):
        trainer_for([callback]).fit(Writing(), LOADER)
    callback = PerturbCallback(**NOISE, exclude="net.2.*")
    trainer_for([callback], max_steps=2).fit(Writing(), LOADER)


def test_zeros_earn_a_warning_unless_their_norms_are_measured_again():
    def fit(**keywords):
        module, callback = Module(), PerturbCallback(**NOISE, **keywords)
        nn.init.zeros_(module.net[2].weight)
        trainer_for([callback], max_steps=1).fit(module, LOADER)
        return callback.perturber.report

    with pytest.warns(RuntimeWarning, match=r"no noise for net\.2\.weight: .*refresh_every"):
        fit()
    assert "no noise for net.2.weight" in str(fit(refresh_every=5))
