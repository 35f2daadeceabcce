"""What a checkpoint stores, so that a resumed run gets the noise that an unbroken one would. It is plain JSON."""

from collections.abc import Mapping
from typing import Any

from ballsample._helper import Json
from ballsample._warnings import warn
from ballsample.torch._draws.norms import Norms
from ballsample.torch._settings import Settings

_VERSION = 1
# The arguments that decide the noise, but for the seed and the two that the record itself has.
_DECIDING = ("radius", "relative", "rms", "method", "include", "exclude", "radius_for", "view", "split", "frozen")


def record_of(settings: Settings, norms: Norms) -> Json:
    config, given = settings.config, settings.as_arguments()
    listed = [[name, list(shape), list(values)] for (name, shape), values in norms.items()]
    kind = {key: config[key] for key in ("per_entry", "reuse") if config.get(key)}
    deciding = {key: given[key] for key in _DECIDING}
    return {"version": _VERSION, "seed": config["seed"], "norms": listed} | kind | {"arguments": deciding}


def check(record: Any, settings: Settings) -> None:
    """Refuses what is no record, and warns if it was made with other arguments. An early one has only reuse."""
    if not isinstance(record, Mapping) or record.get("version") != _VERSION or "seed" not in record:
        raise ValueError(f"this is not the state of a Perturber or a PerturbCallback, in version 1: {record!r:.100}")
    now = settings.as_arguments()
    before = {key: value for key, value in record.get("arguments", {}).items() if key in _DECIDING}
    before["reuse"] = record.get("reuse")
    if "arguments" in record:
        before["per_entry"] = bool(record.get("per_entry"))
    if changed := [key for key, value in before.items() if (value or None) != (now.get(key) or None)]:
        old, new = (", ".join(f"{key}={values.get(key)!r}" for key in changed) for values in (before, now))
        warn(f"the checkpoint was trained with {old}, so with {new} the run gets other noise")


def norms_of(record: Json, settings: Settings) -> Norms:
    """Norms that were measured for the other kind of radius would give noise of a far different size."""
    same_kind = bool(record.get("per_entry")) == bool(settings.config.get("per_entry"))
    return {(name, tuple(shape)): list(values) for name, shape, values in record.get("norms", ()) if same_kind}
