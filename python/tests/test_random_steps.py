"""Random training steps under both frameworks. Each equals plain autograd on W + ρΔ, or is told that it cannot.

To run more than CI does, set BALLSAMPLE_RANDOM_STEPS to the number of programs for each loop.
"""

import contextlib
import copy
import io
import os
import random
import signal
import threading
import warnings
from dataclasses import dataclass, field

import pytest

pl = pytest.importorskip("lightning.pytorch")
transformers = pytest.importorskip("transformers")
import torch  # noqa: E402
from torch import nn  # noqa: E402
from torch.func import functional_call  # noqa: E402
from torch.utils.checkpoint import checkpoint  # noqa: E402

import ballsample.lightning  # noqa: E402
import ballsample.transformers  # noqa: E402
from ballsample.torch import Perturber  # noqa: E402

PROGRAMS = int(os.environ.get("BALLSAMPLE_RANDOM_STEPS", 60))
NOISE, RATE, BATCHES = {"radius": 0.3, "seed": 1}, 0.1, 2
X = torch.randn(4, 4, generator=torch.Generator().manual_seed(0))


class Merging(nn.Linear):
    def train(self, mode=True):  # as an adapter's is
        return super().train(mode)


class Net(nn.Module):
    def __init__(self):
        super().__init__()
        torch.manual_seed(0)
        self.offset = nn.Parameter(torch.randn(4, 4))
        self.first, self.second = nn.Linear(4, 4), Merging(4, 4)

    def features(self, x):
        return self.first(x + 2 * self.offset).tanh()

    def forward(self, x):
        return self.second(self.features(x))


def flat(tensors):
    return torch.cat([tensor.detach().flatten() for tensor in tensors])


def with_no_gradient(run):
    def look(net):
        with torch.no_grad():
            return run(net)

    return look


def failing(net):
    with contextlib.suppress(RuntimeError):
        net.first(X[:, :3])
    return torch.zeros(())


def in_eval_mode(net):
    net.eval()
    with torch.inference_mode():
        output = net(X)
    net.train()
    return output.clone()


def saved(thing):
    file = io.BytesIO()
    torch.save(thing, file)
    return torch.load(io.BytesIO(file.getvalue()), weights_only=False)


def in_a_handler(net):
    seen = []
    net.on_signal = lambda: seen.append(flat(net.parameters()))
    signal.raise_signal(signal.SIGUSR2)
    del net.on_signal
    return seen[0]


def on_a_thread(run):
    outcome = []

    def attempt():
        try:
            outcome.append(run())
        except RuntimeError as error:
            outcome.append(error)

    thread = threading.Thread(target=attempt)
    thread.start()
    thread.join()
    if isinstance(outcome[0], RuntimeError):
        raise outcome[0]
    return outcome[0]


# Terms of the loss, which must have the noise.
TERMS = {
    "module": lambda net: net(X),
    "layer": lambda net: net.second(X),
    "checkpoint": lambda net: checkpoint(net, X, use_reentrant=False),
    "reentrant": lambda net: checkpoint(net, X.clone().requires_grad_(), use_reentrant=True),
    "functional": lambda net: functional_call(net, dict(net.named_parameters()), (X,)),
    "forward?": lambda net: net.forward(X),
    "method?": lambda net: net.features(X),
    "weight?": lambda net: 2 * net.first.weight,
    "checkpointed method?": lambda net: checkpoint(net.features, X, use_reentrant=False),
    "forward on a thread?": lambda net: on_a_thread(lambda: net(X)),
    "layer on a thread?": lambda net: on_a_thread(lambda: net.second(X)),  # for which torch saves no weight
}
# Looks at the model, which must see the clean weights. A name with a question mark may earn an error.
LOOKS = {
    "rollout": with_no_gradient(lambda net: net(X)),
    "layer's rollout": with_no_gradient(lambda net: net.second(X)),
    "teacher": with_no_gradient(lambda net: functional_call(net, {"offset": X, "first.weight": X.T}, (X,))),
    "failed rollout": with_no_gradient(failing),
    "failed pass": failing,
    "eval": in_eval_mode,
    "state dict": lambda net: flat(saved(net.state_dict()).values()),
    "pickle": lambda net: flat(saved(net).parameters()),
    "deep copy": lambda net: flat(copy.deepcopy(net).parameters()),
    "signal": in_a_handler,
    "method's rollout?": with_no_gradient(lambda net: net.features(X)),
}
OTHERS = ["read in clean()", "gradient in clean()", "term in clean()?", "backward", "backward on a thread"]


@dataclass
class Program:
    """Segments of actions, each of which ends with a backward pass and an update."""

    segments: list
    raw_optimizers: bool
    stray_gradient: bool  # one that is taken in a hook, just before an update
    seen: list = field(default_factory=list)

    @property
    def is_ordinary(self):
        doubtful = any(action.endswith("?") for segment in self.segments for action in segment)
        return not (doubtful or self.raw_optimizers or self.stray_gradient)


def random_program(loop, seed):
    chance = random.Random(f"{loop} {seed}")
    actions = [*TERMS, *LOOKS, *OTHERS]
    if chance.random() < 0.5:
        actions = [action for action in actions if not action.endswith("?")]
    segments = []
    if loop == "manual":  # in whose blocks a call has the noise, with or without a gradient
        actions = [action for action in actions if not any(word in action for word in ("rollout", "teacher", "eval"))]
    for _ in range(chance.randint(1, 3) if loop == "manual" else 1):
        segment = [*chance.choices(actions, k=chance.randint(0, 5)), chance.choice([a for a in TERMS if a in actions])]
        chance.shuffle(segment)
        segments.append(segment)
    return Program(segments, loop == "manual" and chance.random() < 0.1, chance.random() < 0.05)


def act(segment, seen, noisy, clean, cleanly):
    """Runs a segment's actions, and returns what is left of its loss. For the framework, both models are the same."""
    loss = None
    for action in segment:
        term = None
        if action in TERMS:
            term = TERMS[action](noisy).square().mean()
        elif action in LOOKS:
            seen.append(LOOKS[action](clean))
        elif action.startswith("backward") and loss is not None:
            on_a_thread(loss.backward) if "thread" in action else loss.backward()
            loss = None
        elif action.endswith(("clean()", "clean()?")):
            with cleanly():
                if action.startswith("read"):
                    seen.append(flat(clean.parameters()))
                elif action.startswith("gradient"):
                    clean(X).mean().backward()
                else:
                    term = clean(X).square().mean()
        if term is not None:
            loss = term if loss is None else loss + term
    return torch.zeros((), requires_grad=True) if loss is None else loss


def optimizers_of(net, count):
    parameters = list(net.parameters())
    return [torch.optim.SGD(parameters[i::count], lr=RATE) for i in range(count)]


def holding(net):
    holder = nn.Module()
    holder.net = net
    return holder


def reference(program, loop, clean):
    """Keeps the noisy weights in a model of their own."""
    step, seen = 0, []
    noise = Perturber(holding(clean) if loop in ("automatic", "manual") else clean, **NOISE)
    for segment in program.segments * BATCHES:
        noisy = Net()
        with noise(step):
            noisy.load_state_dict(clean.state_dict())
        act(segment, seen, noisy, clean, contextlib.nullcontext).backward()
        with torch.no_grad():
            for weight, twin in zip(clean.parameters(), noisy.parameters(), strict=True):
                weight -= RATE * sum(p.grad for p in (weight, twin) if p.grad is not None)
                weight.grad = None
        step += 2 if loop == "manual" else 1
    return seen


def under_lightning(program, loop, net, _folder):
    callback = ballsample.lightning.PerturbCallback(**NOISE)

    class Module(pl.LightningModule):
        def training_step(self, *_):
            if self.automatic_optimization:
                return act(program.segments[0], program.seen, net, net, callback.clean)
            for segment in program.segments:
                with callback.noise():
                    self.manual_backward(act(segment, program.seen, net, net, callback.clean))
                for optimizer in self.optimizers(use_pl_optimizer=not program.raw_optimizers):
                    optimizer.step()
                    optimizer.zero_grad()

        def optimizer_zero_grad(self, *_):
            """Lightning's comes after training_step, and would drop the gradients that were taken in it."""

        def on_train_batch_end(self, *_):
            net.zero_grad()

        def on_before_optimizer_step(self, _):
            if program.stray_gradient:
                net.first.weight.square().sum().backward()

        def configure_optimizers(self):
            return optimizers_of(net, 1 if self.automatic_optimization else 2)

    module = Module()
    module.net, module.automatic_optimization = net, loop == "automatic"
    quiet = {"logger": False, "enable_progress_bar": False, "enable_model_summary": False}
    trainer = pl.Trainer(max_epochs=1, callbacks=[callback], accelerator="cpu", enable_checkpointing=False, **quiet)
    trainer.fit(module, torch.utils.data.DataLoader([X] * BATCHES, batch_size=None))


def under_trainer(program, loop, net, folder):
    callback = ballsample.transformers.PerturbCallback(**NOISE)

    class Stray(transformers.TrainerCallback):
        def on_pre_optimizer_step(self, *_, **__):
            if program.stray_gradient:
                net.first.weight.square().sum().backward()

    def compute_loss(*_, **__):
        return act(program.segments[0], program.seen, net, net, callback.clean)

    def training_step(*_):
        loss = compute_loss()
        trainer.accelerator.backward(loss)
        return loss.detach()

    settings = {"max_steps": BATCHES, "max_grad_norm": 0, "lr_scheduler_type": "constant", "save_strategy": "no"}
    quiet = {"use_cpu": True, "report_to": [], "disable_tqdm": True, "remove_unused_columns": False}
    arguments = transformers.TrainingArguments(str(folder), **settings, **quiet)
    data, optimizer = [{"x": row} for row in X], optimizers_of(net, 1)[0]
    trainer = transformers.Trainer(
        net, arguments, train_dataset=data, callbacks=[callback, Stray()], optimizers=(optimizer, None)
    )
    trainer.remove_callback(transformers.PrinterCallback)
    setattr(trainer, loop, compute_loss if loop == "compute_loss" else training_step)
    trainer.train()


def outcome_of(program, loop, folder):
    """Returns "right", "told" or else what was wrong."""
    net, want = Net(), Net()
    signal.signal(signal.SIGUSR2, lambda *_: (getattr(net, "on_signal", None) or want.on_signal)())
    run = under_lightning if loop in ("automatic", "manual") else under_trainer
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        warnings.simplefilter("error", RuntimeWarning)
        try:
            run(program, loop, net, folder)
        except (RuntimeError, RuntimeWarning) as error:
            names_a_way_out = "clean()" in str(error) or "Perturber" in str(error)
            return "told" if names_a_way_out and not program.is_ordinary else f"stopped by {error!r}"
    if program.stray_gradient or any("term in clean()?" in segment for segment in program.segments):
        return "a clean gradient went through"
    want_seen = reference(program, loop, want)
    if not all(torch.allclose(a, b, atol=1e-5) for a, b in zip(program.seen, want_seen, strict=True)):
        return "a look saw noise"
    return "right" if torch.allclose(flat(net.parameters()), flat(want.parameters()), atol=1e-5) else "wrong weights"


@pytest.fixture(autouse=True)
def _restore_the_handler():
    handler = signal.getsignal(signal.SIGUSR2)
    yield
    signal.signal(signal.SIGUSR2, handler)


@pytest.mark.parametrize("loop", ["automatic", "manual", "compute_loss", "training_step"])
def test_each_step_is_right_or_told(loop, tmp_path):
    programs = [random_program(loop, seed) for seed in range(PROGRAMS)]
    outcomes = [outcome_of(program, loop, tmp_path) for program in programs]
    faults = [(o, p.segments) for o, p in zip(outcomes, programs, strict=True) if o not in ("right", "told")]
    assert not faults, "\n".join(map(str, sorted(faults, key=lambda fault: len(str(fault[1])))[:8]))
    assert outcomes.count("right") > PROGRAMS / 2 and "told" in outcomes
    print(f"{loop}: {outcomes.count('right')} right, {outcomes.count('told')} told")


@pytest.mark.parametrize("term", ["forward on a thread?", "layer on a thread?"])
def test_a_clean_pass_on_another_thread_is_refused_and_explained(term, tmp_path):
    program = Program([[term, "module"]], False, False)
    assert outcome_of(program, "training_step", tmp_path) == "told"


def test_another_draw_would_be_noticed(tmp_path, monkeypatch):
    block = ballsample.torch._callback.TrainingNoise.block
    monkeypatch.setattr(ballsample.torch._callback.TrainingNoise, "block", lambda self, step: block(self, step + 1))
    assert outcome_of(Program([["module"]], False, False), "automatic", tmp_path) == "wrong weights"
