import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from beyond_r0 import sweep
from beyond_r0.chagas.examples import BACKWARD
from beyond_r0.core import progress


def test_a_process_pool_gives_the_grid_in_order():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        models = sweep(partial(replace, BACKWARD), executor=pool, alpha=[1, 6, 9], L=[50, 100])
    assert [[(m.alpha, m.L) for m in row] for row in models] == [
        [(alpha, L) for L in (50, 100)] for alpha in (1, 6, 9)
    ]
    assert [len(model.endemic_states()) for model in models[:, 1]] == [0, 2, 1]


def test_values_of_unequal_length_are_kept_as_objects():
    assert sweep(lambda n: [0] * n, n=[1, 2]).tolist() == [[0], [0, 0]]
    assert sweep(lambda n: (n, -n), n=np.arange(3)).shape == (3, 2)


def test_a_failure_names_its_point():
    with pytest.raises(ValueError, match=r"while sweeping, at \{'mu': -1\}"):
        sweep(partial(replace, BACKWARD), mu=[1, -1])


@pytest.mark.parametrize(
    ("function", "arguments", "error", "message"),
    [
        (3, {"x": [1]}, TypeError, "function must be callable, got 3"),
        (abs, {}, ValueError, "at least one axis"),
        (abs, {"x": 1}, TypeError, "x must be a sequence of values, got 1"),
        (abs, {"x": []}, ValueError, "x must hold at least one value"),
        (abs, {"x": range(2000), "y": range(2000)}, ValueError, "at most 1000000 points"),
        (abs, {"x": [1], "executor": 4}, TypeError, "executor must be a concurrent.futures"),
    ],
)
def test_bad_sweeps(function, arguments, error, message):
    with pytest.raises(error, match=message):
        sweep(function, **arguments)


@pytest.mark.parametrize(("static", "shown"), [("", True), ("1", False)])
def test_a_long_sweep_shows_progress_except_in_the_book(monkeypatch, capsys, static, shown):
    monkeypatch.setattr(progress, "_PATIENCE", -1)
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    monkeypatch.setenv("BEYOND_R0_STATIC", static)
    sweep(lambda x: x, x=[1, 2])
    assert ("Sweeping" in capsys.readouterr().err) == shown
