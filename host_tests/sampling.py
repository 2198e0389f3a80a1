"""Chooses the combinations that `make test` runs. The longer make targets run them all."""

is_exhaustive = False  # conftest.py sets this before any test is collected.


def sample(groups):
    """One case from each group, or in an exhaustive run every case.

    The groups take turns at which one that is, so that the sample has every kind.
    """
    if is_exhaustive:
        return [case for group in groups for case in group]
    return [group[turn % len(group)] for turn, group in enumerate(groups)]


def one_in(count, cases):
    """One in every `count` of cases that are alike, or in an exhaustive run all of them."""
    cases = list(cases)
    return sample(cases[start : start + count] for start in range(0, len(cases), count))
