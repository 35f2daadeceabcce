"""Results that print as tables."""

from collections import OrderedDict
from typing import Any

from ballsample._helper import Json
from ballsample._messages import text_of


def table(rows: list[list[str]]) -> str:
    """Aligns the columns, and leaves out those that have only a heading."""
    columns = [column for column in zip(*rows, strict=True) if any(column[1:])]
    widths = [max(map(len, column)) for column in columns]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in zip(*columns, strict=True)]
    return "\n".join(lines)


class Report(dict[str, Any]):
    """What happens to each tensor of a model. It is a dict, and prints as a table."""

    def __init__(self, report: Json, remarks: list[Json]) -> None:
        super().__init__(report)
        self.remarks = remarks  # its notes and warnings, taken apart

    def __str__(self) -> str:
        settings, tensors = self["settings"], self["tensors"]
        rows = [["tensor", "shape", "type", "radius", "noise share", "note"], *map(_row, tensors)]
        perturbed = sum("skipped" not in tensor for tensor in tensors)
        total = "1 tensor" if len(tensors) == 1 else f"{len(tensors)} tensors"
        lines = [table(rows), "", f"Perturbs {perturbed} of {total} with seed {settings['seed']}."]
        if settings["relative"]:
            unit = "the root mean square of its entries" if settings.get("per_entry") else "its spectral norm"
            lines.append(f"Each matrix's radius is given as a multiple of {unit}.")
        lines += [f"{'warning' if remark['warning'] else 'note'}: {text_of(remark)}" for remark in self.remarks]
        return "\n".join(lines)

    def __reduce__(self) -> tuple[Any, ...]:
        """It is stored as a type that torch.load accepts, and that needs no ballsample to open."""
        return OrderedDict, (), None, None, iter(self.items())


def _row(tensor: Json) -> list[str]:
    described = [tensor["name"], "x".join(map(str, tensor["shape"])), tensor["dtype"]]
    if "skipped" in tensor:
        return [*described, "", "", f"skipped: {tensor['skipped']}"]
    notes = []
    if "split_axis" in tensor:
        notes.append(f"{tensor['split_axis']} split {'+'.join(map(str, tensor['split_sizes']))}")
    if len(tensor["shape"]) > 2:
        notes.append("view {}, as {}x{}".format(tensor["view"], *tensor["matrix"]))
    if "bound_factor" in tensor:
        notes.append(f"output bound {tensor['bound_factor']:.3g} times the radius")
    if "shared" in tensor:
        notes.append("shared draw")
    if "tied_to" in tensor:
        notes.append(f"tied to {tensor['tied_to']}")
    share = f"{100 * tensor['noise_share']:.3g}%" if "noise_share" in tensor else ""
    return [*described, f"{tensor['radius']:.4g}", share, "; ".join(notes)]
