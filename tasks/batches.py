"""Share item groups among a bounded number of tasks."""

from collections.abc import Sequence
from itertools import accumulate, groupby

MOST_TASKS = 16


def batches(sizes: Sequence[int], most: int = MOST_TASKS) -> list[slice]:
    """Cut groups of these sizes into at most `most` runs of neighbours, of similar total size.

    A few groups get a task each, so that the history names them. A task costs more than a small
    group does, so many groups share.
    """
    if len(sizes) <= most:
        return [slice(index, index + 1) for index in range(len(sizes))]
    total = sum(sizes)
    shares = [before * most // total for before in accumulate(sizes[:-1], initial=0)]
    stops = list(accumulate(len(list(run)) for _, run in groupby(shares)))
    return [slice(first, stop) for first, stop in zip([0, *stops], stops, strict=False)]
