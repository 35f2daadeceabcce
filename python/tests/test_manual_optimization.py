"""Under Lightning's manual optimization, callback.noise() is a Perturber's block, and nothing else has noise."""

import contextlib

import pytest

pytest.importorskip("lightning")
import torch
from test_lightning import LOADER, NOISE, ROWS, Module, distance, expected, trainer_for

from ballsample.lightning import PerturbCallback
from ballsample.torch import Perturber

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::UserWarning")
UNCLIPPED = {"clip": float("inf")}


class Manual(Module):
    """Its training_step is step(self, batch), and it has an optimizer for each layer if there are two players."""

    def __init__(self, step, players=1, **keywords):
        super().__init__()
        self.automatic_optimization, self.step, self.players = False, step, players
        self.callback = PerturbCallback(**NOISE | keywords)

    def training_step(self, batch, _):
        self.step(self, batch)

    def configure_optimizers(self):
        if self.players == 1:
            return super().configure_optimizers()
        return [torch.optim.SGD(self.net[i].parameters(), lr=0.1) for i in (0, 2)]

    def update(self, **closure):
        self.optimizers().step(**closure)
        self.optimizers().zero_grad()

    def noisy_pass(self, batch):
        with self.callback.noise():
            self.manual_backward(self.loss(batch))

    def fit(self, **settings):
        trainer_for([self.callback], gradient_clip_val=None, **settings).fit(self, LOADER)
        return self


def test_batches_accumulate_under_one_draw():
    def step(self, batch):
        with self.callback.noise():
            self.manual_backward(self.loss(batch) / 2)
        if self.trainer.fit_loop.batch_idx % 2 == 1 or self.trainer.is_last_batch:
            self.update()

    assert distance(Manual(step).fit(), expected(accumulate=2, **UNCLIPPED)) < 1e-6


@pytest.mark.parametrize("in_closure", [False, True])
@pytest.mark.parametrize("reentrant", [None, True])
def test_each_of_several_steps_in_one_batch_has_its_own_noise(in_closure, reentrant):
    def step(self, _):
        self.reentrant = reentrant
        for rows in ROWS.split(4)[:3]:
            if in_closure:
                self.update(closure=lambda rows=rows: self.noisy_pass(rows))
            else:
                self.noisy_pass(rows)
                self.update()

    assert distance(Manual(step).fit(max_steps=1), expected(steps=3, **UNCLIPPED)) < 1e-6


def test_the_noise_is_on_throughout_the_block_and_nowhere_else():
    def step(self, batch):
        seen.append(self.net(ROWS).detach())
        with self.callback.noise():
            loss = self.loss(batch) / 2
            torch.autograd.grad(loss, self.net[0].weight, retain_graph=True)
            self.manual_backward(loss, retain_graph=True)
            with torch.no_grad():
                seen.append(self.net(ROWS))
                with self.callback.clean():
                    seen.append(self.net(ROWS))
            loss.backward()
        seen.append(self.net(ROWS).detach())
        self.update()

    seen, twin = [], Module()
    assert distance(Manual(step).fit(max_steps=1), expected(steps=1, **UNCLIPPED)) < 1e-6
    with Perturber(twin, **NOISE)(0):
        noisy = twin.net(ROWS)
    clean = twin.net(ROWS)
    torch.testing.assert_close(seen, [clean, noisy, clean, clean])


@pytest.mark.parametrize("freezing", ["toggle_optimizer", "requires_grad_"])
def test_only_a_player_that_is_toggled_off_keeps_its_noise(freezing):
    def step(self, batch):
        for player, optimizer in enumerate(self.optimizers()):
            if freezing == "requires_grad_":
                self.net[0].requires_grad_(player == 0), self.net[2].requires_grad_(player == 1)
            clean = [self.net[i].weight.clone() for i in (0, 2)]
            toggled = optimizer.toggle_model() if freezing == "toggle_optimizer" else contextlib.nullcontext()
            with toggled, self.callback.noise():
                seen.append([not torch.equal(self.net[2 * i].weight, clean[i]) for i in (0, 1)])
                self.manual_backward(self.loss(batch))
        for optimizer in self.optimizers():
            optimizer.step()
            optimizer.zero_grad()

    seen = []
    Manual(step, players=2).fit(max_steps=4)
    assert seen == 2 * ([[True, True]] * 2 if freezing == "toggle_optimizer" else [[True, False], [False, True]])


@pytest.mark.filterwarnings("error:Dynamo")
def test_a_compiled_step_leaves_our_own_code_untraced():
    class Compiled(Manual):
        def training_step(self, batch, _):
            self.compiled(batch)
            self.update()

    module = Compiled(None)
    module.compiled = torch.compile(module.noisy_pass, backend="eager")
    assert distance(module.fit(max_steps=2), expected(steps=2, **UNCLIPPED)) < 1e-6


def test_a_step_may_choose_the_clean_weights_or_do_nothing():
    def step(self, batch):
        if self.trainer.fit_loop.batch_idx > 0:
            with self.callback.clean():
                self.manual_backward(self.loss(ROWS[:4]))
        self.update()

    assert distance(Manual(step).fit(max_steps=2), expected(NOISE | {"radius": 0}, steps=1, **UNCLIPPED)) < 1e-6


def no_block(self, batch):
    self.manual_backward(self.loss(batch))
    self.update()


def no_block_in_the_closure(self, batch):
    self.update(closure=lambda: self.manual_backward(self.loss(batch)))


def no_block_and_no_optimizer(self, batch):
    self.manual_backward(self.loss(batch))


def a_second_pass_outside(self, batch):
    self.noisy_pass(batch)
    no_block(self, batch)


def forward_outside(self, batch):
    loss = self.net[0](batch).sum()  # for which torch saves no weight, and so checks none
    with self.callback.noise():
        self.manual_backward(loss)


def backward_outside(self, batch):
    with self.callback.noise():
        loss = self.loss(batch)
    self.manual_backward(loss)


def update_inside(self, batch):
    with self.callback.noise():
        no_block(self, batch)


def block_inside_itself(self, batch):
    with self.callback.noise():
        self.noisy_pass(batch)


def thaw_inside(self, batch):
    self.net[0].requires_grad_(False)
    with self.callback.noise():
        self.manual_backward(self.net.requires_grad_(True)(batch).sum())
    self.update()


@pytest.mark.parametrize(
    "mistake",
    [
        no_block,
        no_block_in_the_closure,
        no_block_and_no_optimizer,
        a_second_pass_outside,
        forward_outside,
        backward_outside,
        update_inside,
        block_inside_itself,
        thaw_inside,
    ],
)
def test_a_mistake_is_refused_before_any_update(mistake):
    module = Manual(mistake)
    with pytest.raises(RuntimeError, match=r"callback\.noise\(\)"):
        module.fit()
    assert distance(module, Module()) == 0


def test_a_forgotten_block_is_refused_where_only_frozen_weights_get_noise():
    module = Manual(no_block, frozen=True, include="net.0.*")
    module.net[0].requires_grad_(False)
    with pytest.raises(RuntimeError, match=r"callback\.noise\(\)"):
        module.fit()
    assert distance(module, Module()) == 0


def test_a_forgotten_block_is_refused_where_only_biases_train():
    module = Manual(no_block, frozen=True)
    module.net[0].weight.requires_grad_(False), module.net[2].weight.requires_grad_(False)
    with pytest.raises(RuntimeError, match="has not asked for the noise"):
        module.fit()
    assert distance(module, Module()) == 0


def test_a_second_update_of_an_excluded_adapter_needs_its_own_block():
    def step(self, batch):
        self.noisy_pass(batch)
        self.update()
        no_block(self, batch)

    module = Manual(step, frozen=True, exclude="net.2.*")
    module.net[0].requires_grad_(False)
    with pytest.raises(RuntimeError, match="has not asked for the noise"):
        module.fit()
    assert module.global_step == 1


@pytest.mark.parametrize("players", [1, 2])
def test_a_second_update_from_autograd_grad_needs_its_own_block(players):
    def step(self, batch):
        optimizers = self.optimizers() if players == 2 else [self.optimizers()]
        self.noisy_pass(batch)
        optimizers[0].step()
        self.zero_grad()
        self.net[2].weight.grad = torch.autograd.grad(self.loss(batch), self.net[2].weight)[0]
        optimizers[-1].step()

    module = Manual(step, players)
    with pytest.raises(RuntimeError, match=r"callback\.noise\(\)"):
        module.fit()
    assert module.global_step == 1


def test_steps_that_need_no_block_of_their_own():
    def step(self, batch):
        rows = batch.clone().requires_grad_()
        search = torch.optim.SGD([rows], lr=0.1)
        for _ in range(2):
            self.loss(rows).backward(inputs=[rows])
            search.step()
        self.noisy_pass(batch)
        torch.autograd.grad(self.loss(batch), self.net[0].weight)  # as for a log
        for optimizer in self.optimizers():
            optimizer.step()
        with self.callback.clean():
            self.manual_backward(self.loss(batch))
            for optimizer in 2 * self.optimizers():
                optimizer.step()

    assert Manual(step, players=2).fit(max_steps=12).global_step == 12


def test_the_block_goes_inside_the_closure_of_lbfgs():
    class Searching(Manual):
        def configure_optimizers(self):
            return torch.optim.LBFGS(self.parameters(), max_iter=3)

        def closure(self, block):
            self.zero_grad()
            with block:
                (loss := self.loss(ROWS)).backward()
            return loss

    def around(self, _):
        with self.callback.noise():
            self.update(closure=lambda: self.closure(contextlib.nullcontext()))

    with pytest.raises(RuntimeError, match="inside the closure"):
        Searching(around).fit()
    module = Searching(lambda self, _: self.update(closure=lambda: self.closure(self.callback.noise())))
    twin = Searching(None)
    noise, optimizer = Perturber(twin, **NOISE), twin.configure_optimizers()
    for step in range(2):
        optimizer.step(lambda step=step: twin.closure(noise(step)))
    assert distance(module.fit(max_steps=2), twin) == 0


def test_a_raw_optimizer_cannot_use_one_draw_again():
    def step(self, batch):
        self.noisy_pass(batch)
        self.optimizers(use_pl_optimizer=False).step()

    with pytest.raises(RuntimeError, match="would share the noise of step 0"):
        Manual(step).fit()


def test_a_block_needs_a_fit_under_manual_optimization():
    module = Manual(Manual.noisy_pass)
    with pytest.raises(RuntimeError, match="only during fit"):
        module.noisy_pass(ROWS)
    module.automatic_optimization = True
    with pytest.raises(RuntimeError, match="for manual optimization"):
        module.fit()
    assert distance(module, Module()) == 0
