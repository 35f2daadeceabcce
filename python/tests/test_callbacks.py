"""The audit, the way out, the schedules and the record. test_random_steps.py covers their combinations."""

import contextlib
import copy
import gc
import pickle
import signal
import weakref

import pytest

pytest.importorskip("lightning")
accelerate = pytest.importorskip("accelerate")
import test_trainer  # noqa: E402
import torch  # noqa: E402
from lightning.pytorch.plugins.environments import SLURMEnvironment  # noqa: E402
from test_lightning import LOADER, NOISE, ROWS, Module, distance, expected, trainer_for  # noqa: E402
from torch import nn  # noqa: E402
from torch.func import functional_call, grad  # noqa: E402
from torch.nn.utils import prune  # noqa: E402

from ballsample.lightning import PerturbCallback  # noqa: E402
from ballsample.torch import Perturber  # noqa: E402

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::UserWarning", "ignore::FutureWarning")


def fit(loss, module=None, **settings):
    module = module or Module()
    module.loss = lambda x: loss(module, x)
    trainer_for([PerturbCallback(**NOISE)], **{"max_steps": 1} | settings).fit(module, LOADER)
    return module


def warm_up(step):
    return min(1, step / 3)


def scheduled(module, loss, optimizer, batches, keywords, clip):
    noise = Perturber(module, **keywords)
    for step, batch in enumerate(batches):
        if step % 2 == 0:
            noise.refresh()
        with noise(step, warm_up(step)):
            loss(batch).backward()
        nn.utils.clip_grad_norm_(module.parameters(), clip)
        optimizer.step()
        optimizer.zero_grad()
    return module


def test_a_schedule_under_lightning_survives_a_resume(tmp_path):
    def callback():
        return PerturbCallback(**NOISE, scale=warm_up, refresh_every=2)

    first, resumed, want = trainer_for([callback()], max_epochs=1), Module(), Module()
    first.fit(Module(), LOADER)
    first.save_checkpoint(tmp_path / "half.ckpt")
    trainer_for([pickle.loads(pickle.dumps(callback()))]).fit(resumed, LOADER, ckpt_path=tmp_path / "half.ckpt")
    scheduled(want, want.loss, want.configure_optimizers(), 2 * ROWS.split(4), NOISE, 0.1)
    assert distance(resumed, want) < 1e-6 and distance(resumed, expected()) > 1e-3


@pytest.mark.parametrize("rebuild", [False, True])
@pytest.mark.parametrize("step", [3, 4])
def test_a_schedule_under_trainer_survives_a_resume(tmp_path, rebuild, step):
    def train(checkpoint=None, **settings):
        model = test_trainer.gpt2()
        callback = test_trainer.PerturbCallback(**test_trainer.NOISE, scale=lambda k: warm_up(k - 2), refresh_every=2)
        test_trainer.trainer_for(model, tmp_path, [callback], **settings).train(checkpoint)
        return model

    whole = train(save_strategy="steps", save_steps=step)
    resumed = train(str(tmp_path / f"checkpoint-{step}"), restore_callback_states_from_checkpoint=rebuild)
    assert distance(resumed, whole) == 0 and distance(whole, test_trainer.expected()) > 1e-3


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"refresh_every": 5}, "relative=True"),
        ({"refresh_every": 0, "relative": True}, "at least 1"),
        ({"scale": "large"}, "finite"),
    ],
)
def test_bad_schedules(keywords, cause):
    with pytest.raises(ValueError, match=cause):
        PerturbCallback(0.1, **keywords)


@pytest.mark.parametrize("change", [{"radius": 0.2}, {"exclude": "net.0.*"}])
def test_resuming_with_other_arguments_earns_a_warning(tmp_path, change):
    first = trainer_for([PerturbCallback(**NOISE)], max_steps=1)
    first.fit(Module(), LOADER)
    first.save_checkpoint(tmp_path / "one.ckpt")
    with pytest.warns(RuntimeWarning, match="other noise"):
        trainer_for([PerturbCallback(**NOISE | change)]).fit(Module(), LOADER, ckpt_path=tmp_path / "one.ckpt")

    def train(checkpoint, **keywords):
        callbacks, saving = [test_trainer.PerturbCallback(**keywords)], {"save_strategy": "steps", "save_steps": 1}
        test_trainer.trainer_for(test_trainer.gpt2(), tmp_path, callbacks, max_steps=2, **saving).train(checkpoint)

    train(None, radius=0.3)
    with pytest.warns(RuntimeWarning, match="other noise"):
        train(
            str(tmp_path / "checkpoint-1"),
            **{"radius": 0.3} | ({"exclude": "*wpe*"} if "exclude" in change else change),
        )


def test_accelerate_resumes_a_perturber(tmp_path):
    def build():
        accelerator, model = accelerate.Accelerator(cpu=True), Module().net
        noise = Perturber(model, 0.3, relative=True)
        accelerator.register_for_checkpointing(noise)
        return accelerator, accelerator.prepare(model), noise

    (first, model, noise), (second, resumed, other) = build(), build()
    model[0].weight.data *= 3  # so that the norms could not be measured again
    first.save_state(tmp_path)
    resumed[0].weight.data *= 2
    other.refresh()
    second.load_state(tmp_path)
    with noise(7), other(7):
        assert distance(model, resumed) == 0
    with pytest.raises(ValueError, match="not the state"):
        other.load_state_dict({"version": 2, "seed": "1"})
    with pytest.warns(RuntimeWarning, match="no norms"):
        other.load_state_dict(noise.state_dict() | {"norms": []})


def test_a_requeue_under_slurm_saves_the_clean_weights(tmp_path, monkeypatch):
    monkeypatch.setattr("lightning.pytorch.trainer.connectors.signal_connector.call", lambda *_, **__: 0)
    for name, value in {"JOB_ID": "1", "NTASKS": "1", "PROCID": "0", "LOCALID": "0", "NODEID": "0"}.items():
        monkeypatch.setenv(f"SLURM_{name}", value)

    def loss(module, x):
        value = Module.loss(module, x)
        signal.raise_signal(signal.SIGUSR1)
        return value

    module = fit(loss, default_root_dir=tmp_path, plugins=[SLURMEnvironment()])
    (path,) = tmp_path.glob("hpc*")
    torch.testing.assert_close(torch.load(path, weights_only=False)["state_dict"], Module().state_dict())
    assert distance(module, expected(steps=1)) < 1e-6


def test_a_copy_has_no_trace_of_the_callback_and_a_perturbers_own_block_shows():
    def loss(module, x):
        assert b"ballsample" not in pickle.dumps([module.net, copy.deepcopy(module.net), module.net[0].weight])
        with Perturber(module.net, 1.0, seed=2)(0):
            assert torch.equal(module.net.state_dict()["0.weight"], module.net[0].weight)
        return Module.loss(module, x)

    assert not vars(fit(loss).net[0].weight)


def test_a_replica_changes_its_own_mode():
    class Switching(nn.Linear):
        def train(self, mode=True):
            return super().train(mode)

    def loss(module, x):
        replica = module.net[0]._replicate_for_data_parallel()
        replica.eval()
        assert module.net[0].training and not replica.training
        return Module.loss(module, x)

    module = Module()
    module.net[0] = Switching(6, 16)
    fit(loss, module)


@pytest.mark.parametrize("derive", [lambda layer: prune.identity(layer, "weight"), nn.utils.weight_norm])
def test_a_derived_weight_is_clean_after_the_batch(derive):
    module = Module()
    derive(module.net[0])
    torch.testing.assert_close(fit(Module.loss, module).net[0].weight, Module().net[0].weight)


def test_a_derived_weight_is_clean_inside_clean_and_noisy_again_after_it():
    def loss(module, x):
        value, layer = Module.loss(module, x), module.net[0]
        noisy = layer.weight
        with PerturbCallback(**NOISE).clean():
            assert torch.equal(layer.weight, Module().net[0].weight)
        assert layer.weight is noisy
        return value + noisy.sum()

    module = Module()
    prune.identity(module.net[0], "weight")
    fit(loss, module)


class Offset(nn.Module):
    """It has both a matrix and a layer."""

    def __init__(self):
        super().__init__()
        self.offset, self.layer = nn.Parameter(torch.eye(6)), nn.Linear(6, 6)

    def forward(self, x):
        return self.layer(x @ self.offset)

    def shared_step(self, x):
        with torch.no_grad():
            target = self(x)
        return (self.forward(x @ self.offset) - target).sum()


def test_a_method_that_would_mix_clean_and_perturbed_weights_is_refused():
    def rollout(module, x):
        with torch.no_grad():
            return module.net.forward(x)

    module = Module()
    module.net = Offset()
    fit(lambda module, x: module.net.shared_step(x), module)
    with pytest.raises(RuntimeError, match=r"Offset.forward has noise in its offset.*clean\(\)"):
        fit(rollout, module)


UPDATES = {
    "data": lambda slow, fast: setattr(slow.weight, "data", (slow.weight.data + fast.weight.data) / 2),
    "in place": lambda slow, fast: slow.weight.detach().lerp_(fast.weight.detach(), 0.5),
    "state dict": lambda slow, fast: slow.load_state_dict(fast.state_dict()),
}


@pytest.mark.parametrize("update", UPDATES)
@pytest.mark.parametrize("trainable", [False, True])
def test_a_copy_is_updated_from_the_clean_weights_or_not_at_all(update, trainable):
    def train(context, **keywords):
        def loss(x):
            value = Module.loss(module, x) + 0 * module.teacher(x).sum()
            with context():
                UPDATES[update](module.teacher[0], module.net[0])
            return value + 0 * Module.loss(module, x)

        module.teacher, module.loss = Module().net.requires_grad_(trainable), loss
        trainer_for([PerturbCallback(**NOISE, **keywords)], max_steps=1).fit(module, LOADER)

    module = Module()
    module.configure_optimizers = lambda: torch.optim.SGD(module.net.parameters(), lr=0)
    with pytest.raises(RuntimeError, match=r"clean\(\).*exclude"):
        train(contextlib.nullcontext)
    torch.testing.assert_close(module.net.state_dict(), Module().net.state_dict(), rtol=0, atol=0)
    train(PerturbCallback(0).clean, exclude="teacher.*" if trainable else None)
    torch.testing.assert_close(module.teacher.state_dict(), Module().net.state_dict(), rtol=0, atol=0)


def test_a_frozen_matrix_that_is_no_copy_is_free_to_change():
    def loss(module, x):
        module.codebook.weight.data += 1
        module.other[0].weight.data += 1
        return Module.loss(module, x)

    module = Module()
    module.codebook = nn.Linear(6, 16).requires_grad_(False)  # with a perturbed matrix's shape
    module.other = nn.Sequential(nn.Linear(3, 3)).requires_grad_(False)  # with its name
    fit(loss, module)


def test_only_a_scale_that_is_a_function_counts_as_a_warm_up():
    def train(radius, **keywords):
        trainer_for([PerturbCallback(radius, **keywords)], max_steps=2, precision="bf16-true").fit(Module(), LOADER)

    train(0.3, scale=lambda step: step / 1e6)
    train(0.3, scale=1e-6, lossy=True)
    for radius, scale in (0.3, 1e-6), (1e-6, warm_up):
        with pytest.raises(ValueError, match="lossy"):
            train(radius, scale=scale)


def test_a_matrix_that_thaws_between_the_batches_of_a_step_gets_its_noise():
    class Thawing(Module):
        def on_train_batch_start(self, _, index):
            self.net[0].requires_grad_(index > 0)

        def loss(self, x):
            seen.append(not torch.equal(self.net[0].weight, clean))
            return super().loss(x)

    seen, clean = [], Module().net[0].weight
    trainer_for([PerturbCallback(**NOISE)], max_steps=1, accumulate_grad_batches=2).fit(Thawing(), LOADER)
    assert seen == [False, True]


def test_a_matrix_that_thaws_under_the_noise_is_refused():
    def loss(module, x):
        module.net[0].requires_grad_(True)
        return Module.loss(module, x)

    module = Module()
    module.net[0].requires_grad_(False)
    with pytest.raises(RuntimeError, match=r"net\.0\.weight was frozen"):
        fit(loss, module)


def test_a_clean_gradient_that_is_never_used_does_no_harm():
    class Saliency(Module):
        def on_train_batch_end(self, *_):
            self.loss(ROWS).backward()

    module = Saliency()
    trainer_for([PerturbCallback(**NOISE)]).fit(module, LOADER)
    assert distance(module, expected()) < 1e-6


def test_an_update_during_backward_is_refused():
    module = Module()
    optimizer = torch.optim.SGD([module.net[0].weight], lr=0.1)
    module.net[0].weight.register_post_accumulate_grad_hook(lambda _: optimizer.step())
    with pytest.raises(RuntimeError, match="during the backward pass"):
        fit(Module.loss, module)


def test_gradients_from_a_copy_of_the_weights_are_refused(tmp_path):
    def training_step(model, inputs, _):
        weights = {name: p.detach().clone() for name, p in model.named_parameters()}
        gradients = grad(lambda own: functional_call(model, own, (inputs["input_ids"],)).logits.sum())(weights)
        for name, parameter in model.named_parameters():
            parameter.grad = gradients[name]
        return torch.zeros(())

    trainer = test_trainer.trainer_for(test_trainer.gpt2(), tmp_path, [test_trainer.PerturbCallback(0.1)])
    trainer.training_step = training_step
    with pytest.raises(RuntimeError, match="through autograd"):
        trainer.train()

    # Trainer tells no callback that it has stopped, and a loop of one's own must still work.
    model = trainer.model
    model(test_trainer.ROWS).logits.sum().backward()
    torch.optim.SGD(model.parameters(), lr=0.1).step()
    gone = weakref.ref(trainer)
    del trainer
    gc.collect()
    assert gone() is None
