"""Chooses the combinations that `make test` runs. The longer make targets run them all."""

import pytest


def sample(groups):
    """Parameters for every combination in each group. One of each group is not exhaustive.

    The groups take turns at which one that is, so that the sample has every kind.
    """
    return [
        _parameter(case, marks=() if index == turn % len(group) else pytest.mark.exhaustive)
        for turn, group in enumerate(groups)
        for index, case in enumerate(group)
    ]


def one_in(count, cases):
    """Parameters for cases that are alike, of which one in every `count` is not exhaustive."""
    cases = list(cases)
    return sample(cases[start : start + count] for start in range(0, len(cases), count))


def _parameter(case, marks):
    """A case is a tuple of values, or a `pytest.param` that has an id."""
    return pytest.param(*getattr(case, "values", case), id=getattr(case, "id", None), marks=marks)
