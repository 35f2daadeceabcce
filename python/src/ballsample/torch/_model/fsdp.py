"""What we need of FSDP, which keeps gathered copies of the weights that we change."""

from collections.abc import Iterable

import torch

from ballsample.torch._internals import is_flattened, loaded_class, parameter_groups


def is_distributed() -> bool:
    return torch.distributed.is_available() and torch.distributed.is_initialized()


def drop_gathered(model: torch.nn.Module) -> None:
    """Has FSDP2 let go of the weights that it has gathered or is gathering, which would hide a change to the shards."""
    if not is_distributed():
        return
    for module in model.modules():
        for group in parameter_groups(module):
            group.wait_for_unshard()
            group.reshard()


def wait_for_devices(tensors: Iterable[torch.Tensor]) -> None:
    """Must come before and after a change to shards.

    FSDP2 reads them on streams of its own, which wait for ours only at the root's forward. It also copies those that
    are kept on the CPU without waiting.
    """
    meshes = (getattr(tensor, "device_mesh", None) for tensor in tensors)
    for kind in {mesh.device_type for mesh in meshes if mesh is not None} - {"cpu"}:
        getattr(torch, kind).synchronize()


def refuse_fsdp1(model: torch.nn.Module) -> None:
    wrapper = loaded_class("torch.distributed.fsdp", "FullyShardedDataParallel")
    if not (wrapper and is_distributed()):
        return
    if any(isinstance(module, wrapper) for module in model.modules()) or any(map(is_flattened, model.parameters())):
        raise ValueError("FSDP1 flattens the weights, so they cannot be perturbed: use fully_shard (FSDP2)")
