"""Seeded, synthetic DEMs that are hard for tiles, and the comparison of two runs."""

import numpy as np
import pytest
from support import bands, rows


def noise(random, shape):
    return random.uniform(10, 30, shape)


def flats(random, shape):
    """Terraces of a few heights, in patches that cross many rims."""
    patches = random.integers(10, 13, (shape[0] // 3 + 1, shape[1] // 2 + 1))
    return patches.repeat(3, axis=0).repeat(2, axis=1)[: shape[0], : shape[1]].astype(float)


def spiral(random, shape):
    """A level channel that winds from the edge to the middle, so that it crosses each rim to and fro."""
    heights = random.uniform(50, 60, shape)
    row, col, top, left, bottom, right = 1, 0, 3, 1, shape[0] - 2, shape[1] - 2
    while top <= bottom and left + 2 <= right:
        heights[row, col : right + 1] = heights[row : bottom + 1, right] = 10
        heights[bottom, left : right + 1] = heights[top : bottom + 1, left] = 10
        row, col, top, left, bottom, right = top, left, top + 2, left + 2, bottom - 2, right - 2
    return heights


def voids(random, shape):
    """Rounded hills with holes, a seam and a collar of nodata."""
    row, col = np.indices(shape)
    heights = np.round(40 + 9 * np.sin(row / 4) * np.cos(col / 5) + 0.3 * row + random.uniform(0, 2, shape))
    heights[random.random(shape) < 0.03] = np.nan
    heights[shape[0] // 2] = heights[:2, : shape[1] // 2] = heights[-9:-4, 3:9] = np.nan
    return heights


def coast(random, shape):
    """Land that falls to a ragged sea at 0 m, with a polder behind it."""
    row, col = np.indices(shape)
    heights = np.maximum(np.round(0.8 * col - 4 + 3 * np.sin(row / 3) + random.uniform(0, 3, shape)), 0)
    heights[5:12, -7:-3] = -2
    return heights


GROUNDS = [noise, flats, spiral, voids, coast]


def assert_same_results(found, expected):
    assert found.warnings == expected.warnings
    assert found.keys() == expected.keys()
    for name, output in expected.items():
        if isinstance(output, float):
            assert found[name] == pytest.approx(output, rel=1e-6)
        elif str(output).endswith(".tif"):
            for (_, values), (_, others) in zip(bands(found[name]).items(), bands(output).items()):
                exact = name in ("FILLED", "DIRECTIONS", "UPSLOPE_AREA")
                np.testing.assert_allclose(values, others, rtol=0 if exact else 2e-5, atol=1e-12, err_msg=name)
        elif not str(output).endswith(".html"):
            assert len(rows(found[name])) == len(rows(output))
            for row, other in zip(rows(found[name]), rows(output)):
                if "geometry" in other:
                    assert row.pop("geometry").asWkb() == other.pop("geometry").asWkb()
                assert row == {
                    key: pytest.approx(cell, rel=1e-5) if type(cell) is float else cell for key, cell in other.items()
                }
