"""Both callbacks on two ranks, against the plain loop in one process."""

import sys
from pathlib import Path

import lightning.pytorch as pl
import pytest
import torch
import torch.distributed as dist
import transformers
from torch.distributed.fsdp import fully_shard
from torch.distributed.tensor import DTensor
from transformers.distributed import DistributedConfig

sys.path.insert(0, str(Path(__file__).parent.parent))
import test_lightning
import test_trainer

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def assert_close(model, want, sharded):
    state = model.state_dict()
    assert any(isinstance(tensor, DTensor) for tensor in state.values()) == sharded
    whole = {name: tensor.full_tensor() if isinstance(tensor, DTensor) else tensor for name, tensor in state.items()}
    torch.testing.assert_close(whole, want.state_dict(), rtol=0, atol=2e-4)


def llama():
    torch.manual_seed(0)
    sizes = {"vocab_size": 50, "hidden_size": 16, "intermediate_size": 24, "num_hidden_layers": 2}
    return transformers.LlamaForCausalLM(transformers.LlamaConfig(**sizes, num_attention_heads=2, use_cache=False))


@pytest.mark.parametrize("sharded", [False, True])
def test_under_trainer(sharded):
    model = llama()
    if sharded:
        model.save_pretrained("llama")
        dist.barrier()
        model = type(model).from_pretrained("llama", distributed_config=DistributedConfig(fsdp_size=2))
    callback = test_trainer.PerturbCallback(0.3, relative=True)  # the ranks must agree on a seed
    settings = {"per_device_train_batch_size": 1, "gradient_accumulation_steps": 2}
    trainer = test_trainer.trainer_for(model, "out", [callback], **settings)
    trainer.train()
    assert isinstance(trainer.model_wrapped, torch.nn.parallel.DistributedDataParallel) != sharded
    keywords = {"radius": 0.3, "relative": True, "seed": callback.perturber.seed}
    assert_close(model, test_trainer.expected(llama(), keywords, accumulate=2), sharded)


class Looking(test_lightning.Module):
    """It makes a pass with no gradient between the forward and the backward pass."""

    def training_step(self, batch, _):
        loss = self.loss(batch)
        with torch.no_grad():
            self.validated.append(self.net(test_lightning.ROWS))
        return loss


class Sharded(Looking):
    def configure_model(self):
        fully_shard(self.net, mesh=self.device_mesh["data_parallel"])


@pytest.mark.parametrize("sharded", [False, True])
def test_under_lightning(sharded):
    module = Sharded() if sharded else Looking()
    strategy = pl.strategies.ModelParallelStrategy(2, 1, process_group_backend="gloo") if sharded else "ddp"
    callback = test_lightning.PerturbCallback(0.3, relative=True)
    settings = {"accumulate_grad_batches": 2, "use_distributed_sampler": False, "gradient_clip_val": None}
    own_rows = torch.utils.data.DataLoader(test_lightning.ROWS[dist.get_rank() :: 2], batch_size=2)
    test_lightning.trainer_for([callback], devices=2, strategy=strategy, **settings).fit(module, own_rows)
    keywords = {"radius": 0.3, "relative": True, "seed": callback.perturber.seed}
    assert_close(module, test_lightning.expected(keywords, accumulate=2, clip=float("inf")), sharded)
    torch.testing.assert_close(module.validated[0], test_lightning.Module().net(test_lightning.ROWS))


@pytest.mark.parametrize("sharded", [False, True])
def test_under_manual_optimization(sharded):
    class Manual(Sharded if sharded else Looking):
        def training_step(self, batch, _):
            with callback.noise():
                self.manual_backward(self.loss(batch))
            self.optimizers().step()
            self.optimizers().zero_grad()

    module, callback = Manual(), test_lightning.PerturbCallback(**test_lightning.NOISE)
    module.automatic_optimization = False
    strategy = pl.strategies.ModelParallelStrategy(2, 1, process_group_backend="gloo") if sharded else "ddp"
    settings = {"use_distributed_sampler": False, "gradient_clip_val": None}
    own_rows = torch.utils.data.DataLoader(test_lightning.ROWS[dist.get_rank() :: 2], batch_size=2)
    test_lightning.trainer_for([callback], devices=2, strategy=strategy, **settings).fit(module, own_rows)
    assert_close(module, test_lightning.expected(clip=float("inf")), sharded)
