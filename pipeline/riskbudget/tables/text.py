"""A column of text, as codes into a dictionary of just the texts that it uses.

A pool of ids is the whole book's. Written whole, it would show one client's reader
the instruments of the others.
"""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from riskbudget.domain.labels import Labels

_NULL = -1
"""Stands for a null among the codes, until the mask is made. It indexes nothing."""


def text_column(values: list[Labels | str | None], spans: list[slice]) -> pa.Array:
    """Return a dictionary-encoded column, in which each value fills its span."""
    singles = dict.fromkeys(value for value in values if not isinstance(value, Labels))
    # Many blocks share one list of labels, and many lists one pool.
    lists = {id(value): value for value in values if isinstance(value, Labels)}
    pools = {id(labels.pool): labels.pool for labels in lists.values()}

    # All the texts in one array: the single ones, and then each pool.
    texts = pa.concat_arrays([pa.array(list(singles), pa.string()), *pools.values()])
    pool_starts = _starts(pools.items(), first=len(singles))
    is_used = np.arange(len(texts)) < len(singles)
    for labels in lists.values():
        in_pool = is_used[pool_starts[id(labels.pool)] :]
        in_pool[labels.codes] = True

    encoded = pc.dictionary_encode(texts.filter(is_used))
    new_codes = np.zeros(len(texts), dtype=np.int32)
    new_codes[is_used] = encoded.indices.fill_null(_NULL).to_numpy()
    code_of_single = dict(zip(singles, new_codes, strict=False))
    codes_of_list = {
        key: new_codes[pool_starts[id(labels.pool)] :].take(labels.codes)
        for key, labels in lists.items()
    }

    codes = np.empty(spans[-1].stop, dtype=np.int32)
    for value, span in zip(values, spans, strict=True):
        if isinstance(value, Labels):
            codes[span] = codes_of_list[id(value)]
        else:
            codes[span] = code_of_single[value]
    is_null = codes == _NULL if encoded.null_count else None
    indices = pa.array(codes, mask=is_null)
    return pa.DictionaryArray.from_arrays(indices, encoded.dictionary, safe=False)


def _starts(pools: Iterable[tuple[int, pa.Array]], first: int) -> dict[int, int]:
    """Return where each pool begins, when they follow each other from `first`."""
    starts = {}
    for key, pool in pools:
        starts[key] = first
        first += len(pool)
    return starts
