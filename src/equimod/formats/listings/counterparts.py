"""Which solve, symbol and label of one listing goes with which of another. Letter case never matters."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from equimod.formats.listings.report import Block, Display, Frames, Labels, dotted
from equimod.formats.text import key
from equimod.numerics.arrays import Floats, Indices

_T = TypeVar("_T")


def label_key(labels: Labels) -> str:
    """The labels joined by dots, as a key, since a listing does not show whether a dot is in a label or between two."""
    return key(dotted(labels))


def _best_totals(scores: Floats) -> Floats:
    """`best[i, j]` is the best total of ours from i on with theirs from j on.

    By dynamic programming, as for a longest common subsequence, with a whole row at a time:

        best[i, j] = max(best[i + 1, j], scores[i, j] + best[i + 1, j + 1], best[i, j + 1])
    """
    rows, columns = scores.shape
    best = np.zeros((rows + 1, columns + 1))
    for i in reversed(range(rows)):
        skipped_or_paired = np.maximum(best[i + 1, :-1], scores[i] + best[i + 1, 1:])
        best[i, :-1] = np.maximum.accumulate(skipped_or_paired[::-1])[::-1]
    return best


def in_order(ours: Sequence[_T], theirs: Sequence[_T], score: Callable[[_T, _T], float]) -> list[tuple[int, int]]:
    """The pairs of positions with the best total score that keep both orders. A score of 0 makes no pair.

    If the two can be paired off one by one, they are, whatever the scores.
    """
    if len(ours) == len(theirs) and all(map(score, ours, theirs)):
        return [(k, k) for k in range(len(ours))]
    scores = np.array([[score(a, b) for b in theirs] for a in ours]).reshape(len(ours), len(theirs))
    best = _best_totals(scores)
    pairs = []
    i = j = 0
    while i < len(ours) and j < len(theirs):
        if scores[i, j] and best[i, j] == scores[i, j] + best[i + 1, j + 1]:
            pairs.append((i, j))
            i += 1
            j += 1
        elif best[i, j] == best[i + 1, j]:
            i += 1
        else:
            j += 1
    return pairs


def counterpart(frames: Frames, name: str) -> Block | None:
    """The block of that name."""
    for block in frames.blocks:
        if block.name == name:
            return block
    wanted = key(name)
    for block in frames.blocks:
        if key(block.name) == wanted:
            return block
    return None


def with_whole_names(cut: Frames, whole: Frames) -> Frames:
    """GAMS cuts the long name of a scalar short by ~. This restores such names from the other solve's blocks.

    Those that are cut alike go in their order, if there are as many on both sides.
    """
    blocks = list(cut.blocks)
    in_full = {key(block.name) for block in blocks}
    for name in {key(block.name) for block in blocks if block.name.endswith("~")}:
        places = [k for k, block in enumerate(blocks) if key(block.name) == name]
        fitting = [
            block
            for block in whole.blocks
            if key(block.name).startswith(name[:-1]) and (key(block.name) not in in_full or key(block.name) == name)
        ]
        if len(fitting) > len(places):  # a name that fits its column, or is that of an indexed block, is never cut
            fitting = [each for each in fitting if each.is_scalar and len(each.name) > len(name)]
        for k, block in zip(places, fitting) if len(fitting) == len(places) else ():
            blocks[k] = replace(blocks[k], name=block.name)
    return Frames(blocks)


def shared_rows(ours: list[Labels], theirs: list[Labels]) -> tuple[Indices, Indices]:
    """For the labels that both have, their positions among ours and among theirs."""
    position = {label_key(labels): k for k, labels in enumerate(ours)}
    among_ours = np.array([position.get(label_key(labels), -1) for labels in theirs], dtype=np.intp)
    is_shared = among_ours >= 0
    return among_ours[is_shared], np.flatnonzero(is_shared)


def _restored(labels: Labels, whole_labels: list[str]) -> Labels:
    """With the last label in full, if it is like `abc~` or `abc~2` and there is a label that fits."""
    start, tilde, number = str(labels[-1]).rpartition("~")
    is_cut = tilde and (number == "" or number.isdigit())
    if not is_cut or labels[-1] in whole_labels:
        return labels
    fitting = [label for label in whole_labels if key(label).startswith(key(start)) and len(label) > len(start) + 1]
    from_that_one = fitting[int(number or 1) - 1 :]
    return (*labels[:-1], from_that_one[0]) if from_that_one else labels


def with_whole_labels(cut: Display, whole: Display) -> Display:
    """GAMS cuts the long column labels of a table short by ~. This restores them from the other display.

    Of several that are cut alike, the n-th is the n-th column of `whole` that starts so.
    """
    if not any("~" in str(labels[-1]) for labels in cut.values if labels):
        return cut
    columns = (str(labels[-1]) for labels, value in whole.values.items() if labels and value)
    whole_labels = list(dict.fromkeys(columns))
    values = {_restored(labels, whole_labels): value for labels, value in cut.values.items()}
    margins = {_restored(labels, whole_labels): margin for labels, margin in cut.margins.items()}
    return replace(cut, values=values, margins=margins)
