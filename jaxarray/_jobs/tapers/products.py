"""Lists every product of uniform arrays that spans a given number of slots."""

import numpy as np
from jaxtyping import Int


def count_products(slots: int, factors: int, max_stride: int) -> float:
    """How many products `list_products` gives, without listing them."""
    ways = np.zeros((factors + 1, slots))
    ways[0, 0] = 1
    for span in _uniform_arrays(slots, max_stride)[0]:
        for used in range(1, factors + 1):
            ways[used, span:] += ways[used - 1, : slots - span]
    return float(ways[:, -1].sum())


def list_products(
    slots: int, factors: int, max_stride: int
) -> tuple[Int[np.ndarray, "rows factors"], Int[np.ndarray, "rows factors"]]:
    """The counts and strides of each product, fewest factors first. A count of 1 pads a row."""
    spans, strides = _uniform_arrays(slots, max_stride)
    # Arrays are taken in order of span, so each product comes up once. The last one is the pad.
    chosen, left = np.zeros((1, 0), np.int64), np.array([slots - 1])
    found = []
    for used in range(1, factors + 1):
        least = chosen[:, -1] if used > 1 else np.zeros(1, np.int64)
        exact = np.maximum(np.searchsorted(spans, left), least)
        whole = _extend(chosen, exact, np.searchsorted(spans, left, "right"))[0]
        found.append(np.pad(whole, ((0, 0), (0, factors - used)), constant_values=-1))
        if used < factors:
            chosen, parent = _extend(chosen, least, np.searchsorted(spans, left // 2, "right"))
            left = left[parent] - spans[chosen[:, -1]]
    rows = np.concatenate(found)
    return np.append(spans // strides + 1, 1)[rows], np.append(strides, 1)[rows]


def _uniform_arrays(
    slots: int, max_stride: int
) -> tuple[Int[np.ndarray, " arrays"], Int[np.ndarray, " arrays"]]:
    """The span and stride of every uniform array that fits, in order of span."""
    pairs = [(span, s) for s in range(1, max_stride + 1) for span in range(s, slots, s)]
    spans, strides = np.array(sorted(pairs)).T
    return spans, strides


def _extend(
    rows: Int[np.ndarray, "rows used"],
    first: Int[np.ndarray, " rows"],
    stop: Int[np.ndarray, " rows"],
) -> tuple[Int[np.ndarray, "more used+1"], Int[np.ndarray, " more"]]:
    """Each row followed by each index in its range, and the row that each new one came from."""
    sizes = np.maximum(stop - first, 0)
    parent = np.repeat(np.arange(len(rows)), sizes)
    index = np.arange(parent.size) - (np.cumsum(sizes) - sizes - first)[parent]
    return np.column_stack([rows[parent], index]), parent
