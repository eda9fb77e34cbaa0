from blindfec.summary import describe, next_step


def found(checks, **fields):
    rows = [{"positions": [first, first + 1], "value": 0, "words": 2000} for first in range(checks)]
    facts = {"status": "complete", "kind": "block", "length": 1944, "dimension": 1944 - checks, "offset": 5}
    return facts | {"at": 10**6, "checks": rows, "bit_error_rate": 0.0123, "false_alarm": 1e-6} | fields


def test_a_few_checks_are_listed_and_many_are_counted():
    assert ("", "XOR of bits 1 2 = 0") in describe(found(3))[1]
    headline, rows = describe(found(972))
    assert headline == "Found a code: (1944,972) block code"
    assert [label for label, _ in rows] == ["Words", "Offset", "Checks", "Bit errors", "How sure"]
    assert dict(rows)["Checks"] == "972, of weight 2"
    assert dict(rows)["Bit errors"] == "about 1.2% of the bits"


def test_a_partial_result_claims_no_more_than_is_known():
    result = found(10, status="partial")
    headline, rows = describe(result)
    assert headline.startswith("Found part of a code")
    assert "dimension at most 1934" in dict(rows)["Words"]
    assert "would have been found" not in dict(rows)["How sure"]
    assert "--effort" in next_step(result, is_saved=True)[0][1]


def test_positions_are_given_as_runs():
    assert dict(describe(found(1, uncoded_bits=[0, 1, 2, 7, 9, 10]))[1])["Uncoded"] == "bits 0-2, 7, 9-10"


def test_no_code_comes_with_its_reason():
    result = {"status": "not_found", "at": 5000, "checks": [], "reason": "Too few words."}
    assert describe(result) == ("No code found in 5,000 bits", [("Why", "Too few words.")])


def test_the_next_step_fits_the_code():
    assert "--alist" in next_step(found(3), is_saved=False)[0][1]
    assert next_step(found(3), is_saved=True) == [("Next", "`blindfec decode` gives the message.")]
    assert "[79, -109]" in next_step(found(1, polys=[79, -109], constraint_length=7), is_saved=False)[0][1]
