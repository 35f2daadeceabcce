"""The tests here run on every rank, in the same order. test_distributed.py starts them."""

import datetime

import pytest


@pytest.fixture(scope="session", autouse=True)
def process_group():
    import torch.distributed as dist

    dist.init_process_group("gloo", timeout=datetime.timedelta(seconds=90))
    yield
    dist.destroy_process_group()
