import math

import pytest

from csplines.paper import published
from csplines.paper.comparison import (
    AGREES,
    CONSISTENT,
    DISAGREES,
    NOT_JUDGED,
    NOT_RUN,
    NOTED,
    RULES,
    Claim,
    verdict,
)


@pytest.mark.parametrize(
    ("rule", "printed", "inside", "outside"),
    [
        ("integer", "806", [806], [805, 806.5]),
        ("error", "1.00e-5", [0.991e-5, 1.009e-5], [0.989e-5, 1.011e-5]),
        ("rate", "4.02", [3.975, 4.065], [3.965, 4.075]),
        ("digits", "0.780", [0.7796, 0.7804], [0.7794, 0.7806]),
        ("digits", "4.0e6", [4.04e6], [4.06e6]),
        ("digits", "2.0000000008593", [2.0000000008594], [2.0000000008596, 2.0]),
        ("digits", "2e-12", [2.4e-12], [2.6e-12]),
    ],
)
def test_only_a_match_agrees(rule, printed, inside, outside):
    assert {verdict(rule, printed, x) for x in inside} == {AGREES}
    assert {verdict(rule, printed, x) for x in outside} == {DISAGREES}


@pytest.mark.parametrize(
    ("rule", "printed", "inside", "outside"),
    [
        ("error", "2.25e-12", [2.06e-12, 2.44e-12], [2.04e-12, 2.46e-12]),
        ("roundoff", "2.5e-13", [0, 1.4e-12, -2.4e-12], [2.6e-12, -1.0]),
        ("fill", "63.0", [40, 69.2], [69.4, 0]),
        ("at most", "2", [1.5, 2], [2.001]),
        ("at least", "10", [10, 30], [9.99]),
        ("between", "2 to 3", [1.6, 3.4], [1.4, 3.6]),
    ],
)
def test_a_bound_is_only_consistent(rule, printed, inside, outside):
    assert {verdict(rule, printed, x) for x in inside} == {CONSISTENT}
    assert {verdict(rule, printed, x) for x in outside} == {DISAGREES}


@pytest.mark.parametrize("rule", RULES)
def test_missing_or_broken_values_never_agree(rule):
    assert verdict(rule, "1", None) == NOT_RUN
    for broken in (math.nan, math.inf, -math.inf):
        assert verdict(rule, "1", broken, noted=True) == DISAGREES


def test_timings_are_not_judged():
    assert verdict("timing", "12.4", 0.01) == NOT_JUDGED


def test_a_note_changes_the_name_of_a_failure_and_not_the_rule():
    assert verdict("at most", "10", 11, noted=True) == NOTED
    assert verdict("at most", "10", 9, noted=True) == CONSISTENT


def test_our_reading_of_words_never_agrees():
    claim = Claim(rule="digits", printed="twice", reading="2")
    assert [claim.verdict(x) for x in (1.8, 3)] == [CONSISTENT, DISAGREES]


@pytest.mark.parametrize("name", [name for name, s in published.statements().items() if s.note])
def test_a_noted_statement_fails_when_our_value_moves(name):
    claim = published.statements()[name].claim
    ours = float(claim.pinned.split(" to ")[-1])
    assert claim.verdict(ours) == (NOT_JUDGED if claim.rule == "wording" else NOTED)
    assert {claim.verdict(x) for x in (1.3 * ours + 0.6, ours / 2 - 0.6, math.nan)} == {DISAGREES}
