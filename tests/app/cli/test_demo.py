import numpy as np
import pytest

from blindfec import Result
from blindfec.blocks.simulator import Simulator
from blindfec.cli.demo import compare
from blindfec.coding.codes.specs import BlockCode
from support.commands import run_here

TRUE = [{"positions": [0, 1], "value": 0}, {"positions": [1, 2], "value": 0}]


def test_the_demo_ends_by_matching_the_truth(capfd):
    status, out, _ = run_here(capfd, "demo")
    assert (status, out.splitlines()[-1]) == (0, "The text matches the truth.")
    assert "The result matches the truth." in out
    assert all(words in out for words in ("sync word", "additive scrambler", "Reed-Solomon (72,56)", "Beacon 0: "))
    assert "True checks     32     32" in out


def test_a_demo_that_fails_says_so(capfd):
    outcome = run_here(capfd, "demo", "--error-rate", 0.5, "--time-limit", 0.05, "--json")
    assert (outcome.status, outcome.events[-1]["status"]) == (1, "not_found")
    assert outcome.err.endswith("The result does not match the truth.\n")


@pytest.mark.parametrize(
    ("change", "is_match"),
    [
        ({}, True),
        ({"checks": [TRUE[0], {"positions": [0, 2], "value": 0}]}, True),
        ({"checks": [TRUE[0], {"positions": [1, 2], "value": 1}]}, False),
        ({"checks": [TRUE[0], {"positions": [2], "value": 0}]}, False),
        ({"checks": [TRUE[0], TRUE[0]]}, False),
        ({"checks": TRUE[:1]}, False),
        ({"offset": 2}, False),
    ],
)
def test_only_the_true_code_matches(change, is_match):
    truth = Simulator(BlockCode.from_check_matrix([[1, 1, 0], [0, 1, 1]]), 0, np.random.default_rng(0), 1)
    found = {"status": "complete", "length": 3, "dimension": 1, "offset": 1, "checks": TRUE}
    assert compare(Result.from_dict(found | change), truth)[0] == is_match
