"""Chooses the combinations that `make test` runs. The longer make targets run them all."""

import pytest


def sample(groups):
    """Parameters for every combination in each group. One of each group is not exhaustive.

    The groups take turns at which one that is, so that the sample has every kind.
    """
    return [
        pytest.param(*values, marks=() if index == turn % len(group) else pytest.mark.exhaustive)
        for turn, group in enumerate(groups)
        for index, values in enumerate(group)
    ]
