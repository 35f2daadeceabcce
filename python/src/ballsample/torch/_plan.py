"""Which tensors get which draws. The Go code behind `ballsample perturb` decides."""

from ballsample._helper import Json, call
from ballsample._warnings import some
from ballsample.torch._model.survey import Entry, type_name
from ballsample.torch._model.target import Box, Draw
from ballsample.torch._report import Report

# The pickles of release e7fe0c1 look for both classes here.
__all__ = ["Entry", "Plan"]

_ZEROS_REMEDY = "refresh() once they change, or give a callback refresh_every"


class Plan:
    """The decisions for one state dict. It holds no tensor and no connection."""

    def __init__(self, entries: list[Entry], config: Json, workers: int, sizes: list[list[Json]]) -> None:
        """sizes has Go's perturb.Size for each draw of each entry, where that was measured."""
        self.entries = entries
        self.padding: dict[str, int] = {}  # the rows that get no noise
        parameters = [entry._asdict() | {"dtype": type_name(entry.dtype)} for entry in entries]
        request = {"parameters": parameters, "config": config, "workers": workers, "sizes": sizes}
        decided = call({"plan": request}, lambda reply, _: reply["result"])
        self.report = Report(decided["report"], decided["remarks"] or [])
        # By the index of the entry, for those that are perturbed.
        self.draws = {i: list(map(_draw, draws)) for i, draws in enumerate(decided["draws"]) if draws}
        measured = [pair for i, draws in self.draws.items() for pair in zip(draws, sizes[i], strict=False)]
        if zeros := [draw.name for draw, size in measured if size["norm"] == 0]:
            text = f"zeros have a relative radius of 0, so there is no noise for {some(zeros)}: {_ZEROS_REMEDY}"
            self.report.remarks.append({"code": "zeros", "warning": True, "pieces": [text]})

    def skipped(self, reason: str) -> list[str]:
        """Names the tensors that are left out for this reason."""
        return [tensor["name"] for tensor in self.report["tensors"] if tensor.get("skipped") == reason]


def _draw(planned: Json) -> Draw:
    index, row, col = planned["index"], planned["row"], planned["col"]
    box = Box(range(index, index + 1), range(row, row + planned["rows"]), range(col, col + planned["cols"]))
    return Draw(planned["name"], box, [planned["radius"]], planned.get("shared", ""))
