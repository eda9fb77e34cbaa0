"""Tables as programs write them. The symbols come out right, or an error names the cause."""

import csv
import io
import json

import numpy as np
import pandas as pd
import pytest

from blindfec.stream.errors import InputError
from blindfec.stream.messages import Gap
from support import plain
from support.commands import run_here
from support.files import noisy, random_bits, read_bytes
from support.shared import shared_path
from support.tables import WRITERS, random_table

BITS = random_bits(600)
SOFT = noisy(BITS).round(3)
CLOCK = np.arange(len(BITS)) % 2
INDEX = np.arange(len(BITS))
CASES = ["percent.csv", "hash.csv", "savetxt.csv", "missing.csv", "total.csv", "quoted.csv"]
CASES += ["index.sigmf-meta", "dataset.sigmf-meta", "header.sigmf-meta"]


def written(header, *columns, footer=(), **options):
    file = io.StringIO()
    csv.writer(file, **options).writerows([*([header] if header else []), *zip(*columns, strict=True), *footer])
    return file.getvalue()


@pytest.mark.parametrize("name", CASES)
def test_each_shared_case_gives_its_code(name, capfd):
    truth = json.loads(shared_path("cases/files/expected.json").read_text())["code"]
    outcome = run_here(capfd, "recover", shared_path(f"cases/files/{name}"), "--json")
    result = outcome.events[-1]
    assert (result["status"], result["length"], result["offset"]) == ("complete", truth["length"], truth["offset"])
    matrices = [
        np.array([np.append(np.isin(range(20), check["positions"]), check["value"]) for check in code["checks"]], "u1")
        for code in (result, truth)
    ]
    assert plain.same_space(*matrices)
    assert [event["bits"] for event in outcome.events if event["event"] == "gap"] == [4000] * name.startswith("index")


@pytest.mark.parametrize("delimiter", ",;\t ")
@pytest.mark.parametrize("cell", ["82%", "82 %", "no. #{}", "#{}", "http://host/{}", "a\nb", 'say "hi",\n\n1,0', "“x"])
def test_any_text_in_a_cell_is_text(cell, delimiter):
    remarks = [cell.format(i) for i in INDEX]
    read_bytes(written(["remark", "bit"], remarks, BITS, delimiter=delimiter), sizes=[333]).assert_holds(BITS)
    read_bytes(written(["bit", "remark"], BITS, remarks, delimiter=delimiter)).assert_holds(BITS)


@pytest.mark.parametrize("comment", [" # ok", " # ok, fine", " % 3", " // a b c"])
@pytest.mark.parametrize("pattern", ["{v}", "{i},{v}", "{i} {v}"])
def test_a_comment_may_follow_every_row(pattern, comment):
    read_bytes("".join(f"{pattern.format(i=i, v=v)}{comment}\n" for i, v in enumerate(SOFT))).assert_holds(SOFT)


def test_remarks_that_begin_like_hex_digits_are_text():
    read_bytes(written([], ["82%", "a;b", "82%", "ok"] * 150, BITS)).assert_holds(BITS)


def test_a_text_padded_with_zero_bytes_does_not_make_the_table_binary():
    read_bytes(written(["n", "remark", "bit"], INDEX, ["ok\0\0"] * 600, BITS)).assert_holds(BITS)


def test_a_row_that_is_commented_out_is_skipped():
    read_bytes(written(["n", "bit"], INDEX, BITS).replace("\n7,", "\n#7,")).assert_holds(np.delete(BITS, 7))


def test_a_quote_that_is_never_closed_is_named():
    for row in 100, 590:
        with pytest.raises(InputError, match=f"Line {row + 2} .* opens a quote"):
            read_bytes(written(["n", "bit", "x"], INDEX, BITS, ["a"] * 600).replace(f"\n{row},", f'\n{row},"'))


@pytest.mark.parametrize("mark", ["# ", "#", "% "])
@pytest.mark.parametrize(("header", "delimiter"), [("clock,bit", ","), ("clock bit", " "), ("clock, bit", " ")])
def test_a_header_may_stand_behind_a_comment_mark(header, delimiter, mark):
    file = io.StringIO()
    np.savetxt(file, np.c_[CLOCK, BITS], delimiter=delimiter, header=f"Pass 7\n{header}", comments=mark)
    read_bytes(file.getvalue()).assert_holds(BITS)
    read_bytes(file.getvalue(), column="clock").assert_holds(CLOCK)


def test_a_sentence_with_a_word_for_each_column_is_no_header():
    read_bytes("# received bits of one test\n" + written([], *BITS.reshape(-1, 5).T, delimiter=" ")).assert_holds(BITS)


@pytest.mark.parametrize("index", [False, True])
@pytest.mark.parametrize("shape", [(-1, 1), (-1, 10)])
def test_the_numbers_that_pandas_names_columns_by_are_no_symbols(shape, index):
    read_bytes(pd.DataFrame(SOFT.reshape(shape)).to_csv(index=index)).assert_holds(SOFT)


@pytest.mark.parametrize("units", ["s,V", "[ms],[log ratio]", "s,", "-,-"])
def test_settings_and_units_around_the_header_are_no_symbols(units):
    text = written(["time", "soft"], INDEX, SOFT).replace("soft\r\n", f"soft\r\n{units}\r\n")
    read_bytes("Frequency,433.92\nOffset,-0.5\n" + text).assert_holds(SOFT)


@pytest.mark.parametrize("missing", ["", "NaN", "NA", "n/a", "#N/A", "#DIV/0!", "NULL", "<NA>"])
@pytest.mark.parametrize("places", [[0, 1, 300], [300, 599]])
@pytest.mark.parametrize("symbols", [BITS, SOFT], ids=["bits", "soft"])
def test_a_missing_value_is_an_erasure(symbols, places, missing):
    cells = symbols.astype(object)
    cells[places] = missing
    expected = np.sign(noisy(BITS, 0) if symbols is BITS else SOFT)
    expected[places] = 0
    for text in (
        written(["value"], cells),
        written(["n", "value"], INDEX, cells),
        written(["value", "n"], cells, INDEX, delimiter=" "),
        written([], *cells.reshape(-1, 10).T),
    ):
        reading = read_bytes(text, sizes=[500])
        signs = [2.0 * chunk.hard - 1 if chunk.soft is None else np.sign(chunk.soft) for chunk in reading.chunks]
        assert np.array_equal(np.concatenate(signs), expected)
        assert "as an erasure" in " ".join(reading.notices)


def test_a_missing_packet_is_a_gap_of_its_size():
    packets = [row.tobytes().hex() for row in np.packbits(BITS.reshape(-1, 24), axis=1)]
    packets[9] = ""
    reading = read_bytes(written(["n", "packet"], range(25), packets))
    reading.assert_holds(np.delete(BITS, range(9 * 24, 10 * 24)))
    assert reading.gaps == [Gap(9 * 24, 24)]


def test_padded_rows_are_shorter_packets():
    rows = [BITS[:40], BITS[40:60], BITS[60:100]] * 4
    reading = read_bytes(pd.DataFrame(map(pd.Series, rows)).to_csv(index=False, header=False))
    reading.assert_holds(np.concatenate(rows))


def test_a_blank_row_is_skipped_and_pointed_out():
    reading = read_bytes(written(["soft"], SOFT[:99]) + "\n" + written([], SOFT[99:]))
    reading.assert_holds(SOFT)
    assert "blank row before line 102" in reading.notices[-1]


@pytest.mark.parametrize("symbols", [BITS, SOFT, SOFT[:30]], ids=["bits", "soft", "short"])
@pytest.mark.parametrize("label", ["Total", "Mean:", "Ergebnis", "", None])
@pytest.mark.parametrize("statistic", [np.sum, np.mean])
def test_a_total_or_a_mean_is_no_symbol(symbols, label, statistic):
    value, index = f"{statistic(symbols):.6g}", INDEX[: len(symbols)]
    if label is None:
        reading = read_bytes(written(["value"], symbols, footer=[[value]]))
    else:
        reading = read_bytes(written(["n", "value"], index, symbols, footer=[[], [label, value]]))
    reading.assert_holds(symbols)
    assert "Skipped" in reading.notices[-1]


def test_a_row_that_only_lacks_its_index_is_data():
    read_bytes(written(["n", "soft"], INDEX, SOFT).replace("\n300,", "\n,")).assert_holds(SOFT)


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ([], [CLOCK, BITS]),
        ([], [random_bits(600, 1), BITS]),
        (["D0", "D1"], [CLOCK, BITS]),
        (["time", "Channel 0", "Channel 1"], [INDEX, CLOCK, BITS]),
        ([], [CLOCK, np.ones(600, int), BITS]),
        ([], [SOFT[::-1] - 90, SOFT]),
        ([], [SOFT[::-1] * 900, SOFT[::-1], SOFT[::-1] + 0.1, SOFT]),
    ],
)
def test_unrelated_columns_are_not_a_word(header, columns):
    text = written(header, *columns)
    with pytest.raises(InputError, match="Give --column"):
        read_bytes(text)
    read_bytes(text, column=str(len(columns))).assert_holds(columns[-1])


def test_a_word_in_numbered_columns_may_have_others_beside_it():
    header = ["rssi", *(f"b{i}" for i in range(10)), "remark"]
    read_bytes(written(header, [-70] * 60, *BITS.reshape(-1, 10).T, ["ok"] * 60)).assert_holds(BITS)


@pytest.mark.parametrize("text", ["b0,b1,b2,b3,b4\nabout 1,0,1,1,0\n", "date,packet\n2024-03-01,lost it\n"])
def test_a_damaged_first_row_is_no_header(text):
    rows = "2024-03-02,8d4840d6\n" * 9 if "date" in text else written([], *BITS.reshape(-1, 5).T)
    with pytest.raises(InputError, match="Line 2 of"):
        read_bytes(text + rows)


def test_a_range_of_columns_is_a_word():
    text = written([], range(300), *SOFT.reshape(-1, 2).T)
    with pytest.raises(InputError, match="--column 2-3 if each row is a word"):
        read_bytes(text)
    read_bytes(text, column="2-3").assert_holds(SOFT)


def test_unsigned_soft_symbols_in_a_table():
    unsigned = np.rint(128 + 40 * SOFT).clip(0, 255)
    text = written(["n", "soft"], INDEX, unsigned.astype(int))
    with pytest.raises(InputError, match="--format u8-soft"):
        read_bytes(text)
    read_bytes(text, "u8-soft").assert_holds(unsigned - 127.5)


@pytest.mark.parametrize("writer", WRITERS)
def test_random_tables_give_their_symbols_or_ask_for_the_column(writer):
    asked = 0
    for seed in range(200):
        table = random_table(writer, np.random.default_rng(seed))
        print(seed, repr(table.text[:200]), repr(table.text[-100:]))
        try:
            reading = read_bytes(table.text)
        except InputError as error:
            complaint, asked = str(error), asked + 1
            reading = read_bytes(table.text, column=table.column)
        else:
            complaint = "Give --column"
        assert "Give --column" in complaint
        table.assert_is_read(reading)
    assert asked < 50, "most tables need no option"
