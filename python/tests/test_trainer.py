"""PerturbCallback under the real Trainer, against the plain loop."""

import copy
import inspect
import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

transformers = pytest.importorskip("transformers")
import torch  # noqa: E402
from safetensors.torch import load_file  # noqa: E402

from ballsample.torch import Perturber  # noqa: E402
from ballsample.torch._draws.draw_sum import DrawSum  # noqa: E402
from ballsample.torch._guards.hooks import new_nodes  # noqa: E402
from ballsample.transformers import PerturbCallback  # noqa: E402

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
PROJECT = Path(__file__).resolve().parents[2]
NOISE = {"radius": 0.3, "seed": 1, "relative": True, "split": {"*c_attn.weight": "cols:3"}}
ROWS = torch.randint(50, (14, 8), generator=torch.Generator().manual_seed(0))
DATA = [{"input_ids": row, "labels": row} for row in ROWS]


def gpt2():
    torch.manual_seed(0)
    no_dropout = {"resid_pdrop": 0, "embd_pdrop": 0, "attn_pdrop": 0}
    sizes = {"vocab_size": 50, "n_positions": 8, "n_embd": 16, "n_layer": 2, "n_head": 2}
    config = transformers.GPT2Config(**sizes, **no_dropout, bos_token_id=0, eos_token_id=0, use_cache=False)
    return transformers.GPT2LMHeadModel(config)


class InOrder(transformers.Trainer):
    def _get_train_sampler(self, *_):
        return torch.utils.data.SequentialSampler(self.train_dataset)


def trainer_for(model, folder, callbacks, **settings):
    defaults = {
        "per_device_train_batch_size": 2,
        "max_steps": 6,
        "learning_rate": 0.01,
        "lr_scheduler_type": "constant",
        "max_grad_norm": 0.5,
        "save_strategy": "no",
        "optim": "adamw_torch_fused",
        "use_cpu": True,
        "report_to": [],
        "disable_tqdm": True,
    }
    args = transformers.TrainingArguments(str(folder), **(defaults | settings))
    trainer = InOrder(model, args, train_dataset=DATA, eval_dataset=DATA, callbacks=callbacks)
    trainer.model_accepts_loss_kwargs = False  # so a step's loss is the mean of its batches', in every version
    return trainer


def plain_loop(model, noise, steps=6, accumulate=1, bf16=False):
    trained = [p for p in model.parameters() if p.requires_grad]
    optimizer = torch.optim.AdamW(trained, lr=0.01, weight_decay=0, fused=True)
    groups = ROWS.split(2 * accumulate)  # the last of an epoch is short
    for step in range(steps):
        group = groups[step % len(groups)]
        with noise(step):
            for batch in group.split(2):
                with torch.autocast("cpu", enabled=bf16):
                    loss = model(batch, labels=batch).loss
                (loss / (len(group) // 2)).backward()
        torch.nn.utils.clip_grad_norm_(trained, 0.5)
        optimizer.step()
        optimizer.zero_grad()
    return model


def expected(model=None, keywords=NOISE, **loop):
    model = model or gpt2()
    return plain_loop(model, Perturber(model, **keywords), **loop)


def distance(a, b):
    pairs = zip(a.parameters(), b.parameters(), strict=True)
    return max((p - q).abs().max().item() for p, q in pairs)


@pytest.mark.parametrize("accumulate", [1, 3])
@pytest.mark.parametrize("reentrant", [None, False, True])
def test_it_trains_as_the_plain_loop_does(tmp_path, accumulate, reentrant):
    model = gpt2()
    if reentrant is not None:
        model.gradient_checkpointing_enable({"use_reentrant": reentrant})
    trainer_for(model, tmp_path, [PerturbCallback(**NOISE)], gradient_accumulation_steps=accumulate).train()
    assert distance(model, expected(accumulate=accumulate)) < 1e-4
    assert distance(model, expected(keywords=NOISE | {"seed": 2}, accumulate=accumulate)) > 1e-2


def test_mixed_precision(tmp_path):
    model = gpt2()
    trainer_for(model, tmp_path, [PerturbCallback(**NOISE)], bf16=True, gradient_accumulation_steps=2).train()
    assert distance(model, expected(accumulate=2, bf16=True)) < 1e-4


@pytest.mark.parametrize("how", ["by Trainer", "whole", "one layer"])
def test_it_looks_through_torch_compile(tmp_path, how):
    model = gpt2()
    given, settings = model, {"remove_unused_columns": False}
    if how == "by Trainer":
        settings |= {"torch_compile": True, "torch_compile_backend": "eager"}
    elif how == "whole":
        given = torch.compile(model, backend="eager")
    else:
        model.transformer.h[0] = torch.compile(model.transformer.h[0], backend="aot_eager")
    trainer_for(given, tmp_path, [PerturbCallback(**NOISE)], max_steps=3, **settings).train()
    assert distance(model, expected(steps=3)) < 1e-4


def test_lora_with_a_perturbed_base(tmp_path):
    peft = pytest.importorskip("peft")
    model = peft.get_peft_model(gpt2(), peft.LoraConfig(r=2, target_modules=["c_attn"], fan_in_fan_out=True))
    twin, keywords = copy.deepcopy(model), {"radius": 0.3, "seed": 1, "relative": True, "frozen": True}
    callback = PerturbCallback(**keywords)
    with pytest.warns(RuntimeWarning, match="lora_B"):
        trainer_for(model, tmp_path, [callback]).train()
        assert distance(model, expected(twin, keywords)) < 1e-4
    assert torch.equal(model.get_input_embeddings().weight, gpt2().get_input_embeddings().weight)
    assert any("stored factor" in note and "lora_A" in note for note in callback.perturber.report["notes"])


@pytest.mark.parametrize("rebuild", [False, True])
@pytest.mark.parametrize("seed", [1, None])
def test_checkpoints_are_clean_and_a_resumed_run_continues(tmp_path, seed, rebuild):
    settings = {"gradient_accumulation_steps": 2, "restore_callback_states_from_checkpoint": rebuild}
    every_three = {"save_strategy": "steps", "save_steps": 3, "eval_strategy": "steps", "eval_steps": 3}
    callback = PerturbCallback(**NOISE | {"seed": seed})
    first = trainer_for(gpt2(), tmp_path, [callback], **settings, **every_three)
    first.train()

    halfway = expected(keywords=NOISE | {"seed": callback.perturber.seed}, steps=3, accumulate=2)
    saved = load_file(tmp_path / "checkpoint-3/model.safetensors")
    torch.testing.assert_close(saved["transformer.wte.weight"], halfway.transformer.wte.weight, atol=1e-4, rtol=0)
    losses = [entry["eval_loss"] for entry in first.state.log_history if "eval_loss" in entry]
    assert losses[0] == pytest.approx(halfway(ROWS, labels=ROWS).loss.item(), abs=1e-4)

    resumed = trainer_for(gpt2(), tmp_path, [PerturbCallback(**NOISE | {"seed": seed})], **settings)
    resumed.train(str(tmp_path / "checkpoint-3"))
    assert distance(resumed.model, first.model) == 0


def test_a_run_resumes_in_the_middle_of_a_shared_draw(tmp_path):
    def train(checkpoint=None, **keywords):
        torch.manual_seed(0)
        sizes = {"vocab_size": 50, "n_positions": 8, "n_embd": 128, "n_layer": 1, "n_head": 2}
        model = transformers.GPT2LMHeadModel(transformers.GPT2Config(**sizes))
        callback = PerturbCallback(0.1, **keywords)
        trainer_for(model, tmp_path, [callback], save_strategy="steps", save_steps=3).train(checkpoint)
        return model, callback.state()["noise"]

    whole, record = train(reuse=4)
    assert record["reuse"] == 4
    assert distance(train(str(tmp_path / "checkpoint-3"), reuse=4)[0], whole) == 0
    with pytest.warns(RuntimeWarning, match="trained with reuse=4"):
        assert distance(train(str(tmp_path / "checkpoint-3"))[0], whole) > 0


def test_it_can_join_a_run_that_began_without_it(tmp_path):
    saving = {"save_strategy": "steps", "save_steps": 3}
    trainer_for(gpt2(), tmp_path, [], max_steps=3, **saving).train()
    trainer_for(gpt2(), tmp_path, [PerturbCallback(0.1, 5)], **saving).train(True)
    state = json.loads((tmp_path / "checkpoint-6/trainer_state.json").read_text())
    assert state["stateful_callbacks"]["PerturbCallback"]["noise"] == {"version": 1, "seed": "5", "norms": []}


class Stop(transformers.TrainerCallback):
    """Stops in the middle of the third step."""

    def __init__(self, how):
        self.how = how

    def on_substep_end(self, args, state, control, model, **_):
        if state.global_step < 2:
            return
        if self.how == "early":
            control.should_training_stop = True
        elif self.how == "in a callback":
            raise ZeroDivisionError
        else:
            model.lm_head.register_forward_hook(lambda *_: 1 / 0)


@pytest.mark.parametrize("how", ["early", "in a callback", "in the model"])
def test_the_weights_are_clean_after_a_stop(tmp_path, how):
    trainer = trainer_for(gpt2(), tmp_path, [Stop(how), PerturbCallback(**NOISE)], gradient_accumulation_steps=2)
    if how == "early":
        trainer.train()
        assert "training_step" not in vars(trainer)
    else:
        with pytest.raises(ZeroDivisionError):
            trainer.train()
    assert not new_nodes._listeners
    assert distance(trainer.model, expected(steps=2, accumulate=2)) < 1e-4


def test_a_removed_callback_adds_no_noise(tmp_path):
    trainer = trainer_for(gpt2(), tmp_path, [Stop("in a callback")], gradient_accumulation_steps=2, learning_rate=0)
    trainer.add_callback(PerturbCallback(**NOISE))
    with pytest.raises(ZeroDivisionError):
        trainer.train()
    trainer.remove_callback(Stop)
    trainer.remove_callback(PerturbCallback)
    seen = []
    trainer.model.lm_head.register_forward_hook(lambda head, *_: seen.append(head.weight.detach().clone()))
    trainer.train()
    assert torch.equal(seen[-1], gpt2().lm_head.weight)


def test_one_draw_serves_a_step_unless_the_weights_change(tmp_path, monkeypatch):
    class Shrink(transformers.TrainerCallback):
        def on_substep_end(self, args, state, control, model, **_):
            if state.global_step == 1:
                model.lm_head.weight.data *= 0.5

    steps, add_to = [], DrawSum.add_to
    monkeypatch.setattr(DrawSum, "add_to", lambda self, targets: steps.extend(self._terms) or add_to(self, targets))
    trainer_for(gpt2(), tmp_path, [PerturbCallback(0.1), Shrink()], gradient_accumulation_steps=3, max_steps=2).train()
    assert steps == [0, 1, 1, 1]


def test_an_optimizer_that_moves_the_weights_when_training_resumes(tmp_path):
    class ScheduleFree(torch.optim.SGD):
        training = False

        def train(self):
            if not self.training:
                self.param_groups[0]["params"][0].data += 1
            self.training = True

    trainer = trainer_for(gpt2(), tmp_path, [PerturbCallback(0.1)], max_steps=1)
    trainer.optimizer = ScheduleFree(trainer.model.parameters(), lr=0)
    trainer.train()
    assert distance(trainer.model, gpt2()) == pytest.approx(1)


def test_loralib_keeps_its_base_through_evaluations(tmp_path):
    loralib = pytest.importorskip("loralib")
    model = gpt2()
    layer = model.transformer.h[0].mlp.c_fc = loralib.Linear(16, 64, r=2)
    torch.nn.init.normal_(layer.lora_B)
    twin, keywords = copy.deepcopy(model), {"radius": 0.3, "seed": 1}
    trainer_for(model, tmp_path, [PerturbCallback(**keywords)], eval_strategy="steps", eval_steps=2).train()
    layer.train()
    torch.testing.assert_close(layer.weight, twin.transformer.h[0].mlp.c_fc.weight)
    assert distance(model, expected(twin, keywords)) < 1e-3  # Adam magnifies the rounding of each merge


@pytest.mark.parametrize("style", ["a pass for each half", "two passes and then two backward passes"])
def test_a_training_step_of_ones_own(tmp_path, style):
    def training_step(model, inputs, _):
        losses = (model(row[None], labels=row[None]).loss / 2 for row in inputs["input_ids"])
        for loss in losses if style == "a pass for each half" else list(losses):
            trainer.accelerator.backward(loss)
        return loss.detach()

    trainer = trainer_for(gpt2(), tmp_path, [PerturbCallback(**NOISE)])
    trainer.training_step = training_step
    trainer.train()
    assert distance(trainer.model, expected()) < 1e-4


def test_gradient_caching_is_refused(tmp_path):
    """Its first pass takes no gradient, and is repeated during backward."""

    def compute_loss(model, inputs, **_):
        def repeat(gradient):
            with torch.enable_grad():
                model(**inputs).loss.backward(gradient)

        with torch.no_grad():
            loss = model(**inputs).loss
        loss.requires_grad_().register_hook(repeat)
        return loss

    trainer = trainer_for(gpt2(), tmp_path, [PerturbCallback(**NOISE)])
    trainer.compute_loss = compute_loss
    with pytest.raises(RuntimeError, match="use a Perturber"):
        trainer.train()
    assert distance(trainer.model, gpt2()) == 0


def test_the_signature_names_every_keyword():
    parameters = list(inspect.signature(Perturber).parameters.values())[1:]
    assert list(inspect.signature(PerturbCallback).parameters.values())[:-2] == parameters


def test_refusals(tmp_path):
    with pytest.raises(TypeError, match="relativ"):
        PerturbCallback(0.1, relativ=True)
    trainer = trainer_for(gpt2(), tmp_path, [PerturbCallback(0.1)])
    trainer.create_optimizer()
    trainer.args.optim = transformers.training_args.OptimizerNames.GALORE_ADAMW_LAYERWISE
    with pytest.raises(ValueError, match="during the backward pass"):
        trainer.train()


def test_neither_framework_is_imported_unasked():
    program = "import sys, ballsample.torch; assert not {'transformers', 'lightning'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", program], check=True, timeout=120)


def test_the_example_lowers_the_loss(tmp_path):
    """Runs it on a small model with distilgpt2's tokenizer, which is downloaded."""
    tokenizer = transformers.AutoTokenizer.from_pretrained("distilbert/distilgpt2")
    config = transformers.GPT2Config(n_positions=128, n_embd=16, n_layer=1, n_head=2)
    transformers.GPT2LMHeadModel(config).save_pretrained(tmp_path)
    tokenizer.save_pretrained(tmp_path)
    flags = ["--model", tmp_path, "--steps", "4", "--learning-rate", "0.01"]
    table = subprocess.check_output([sys.executable, PROJECT / "examples/finetune.py", *flags], text=True, timeout=300)
    before, plain, noisy = (float(loss) for loss in re.findall(r"^[a-z ]+ (\d+\.\d+) ", table, re.M))
    assert max(plain, noisy) < before - 0.1
