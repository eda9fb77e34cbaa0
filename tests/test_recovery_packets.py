"""The checksum of a few packets, from the blocks in a row. The truth is another library's, or a bitwise register's."""

import binascii
import json
import zlib
from dataclasses import replace

import galois
import numpy as np
import pytest

import blindfec
from benchmarks import logs, payloads, sensors
from benchmarks.packets import graded, graded_as_told, graded_hard_log, graded_log, hard_log, is_as_expected, sensor_log
from benchmarks.reed_solomon import Link
from benchmarks.senders import SENDERS
from blindfec.coding.codes.placement import Packet
from blindfec.coding.framing import packets as packet_log
from blindfec.coding.framing.symbol_search import SymbolSearch
from blindfec.coding.search.divisors import MAX_WIDTH
from blindfec.coding.search.placements import MIN_WIDTH, Places
from blindfec.coding.workers import Workers
from blindfec.stream.batching import batched
from blindfec.stream.messages import Bits, End
from support.chain import events, events_of, named
from support.shared import shared_path

CATALOGUE = sensors.catalogue()
CASES = (
    *("six_packets.hex", "four_packets.hex", "crc_first.hex", "few_sensor.hex", "sensor.hex", "reflected.hex"),
    *("lengths.hex", "lengths.proto.xml", "braces.txt", "rows.txt", "clocked.txt", "mixed.txt", "dated.log"),
    *("damaged.hex", "summed.hex", "unprotected.hex"),
)


def bits_of(packet):
    is_text = isinstance(packet, str)
    return np.array([*map(int, packet)], np.uint8) if is_text else np.unpackbits(np.frombuffer(packet, np.uint8))


def messages(packets):
    start = 0
    for bits in map(bits_of, packets):
        yield Bits.of(bits, start, len(bits))
        start += len(bits)
    yield End(start)


def result_of(packets, **options):
    return events_of(messages(packets), **options)[-1]


def sealed(name, bodies, count, seed=0):
    return [*map(CATALOGUE[name].seal(), bodies(count, np.random.default_rng(seed)))]


def assert_checks_hold(result, packets):
    rows = np.array([bits for bits in map(bits_of, packets) if len(bits) == result["length"]])
    assert result["dimension"] == result["length"] - len(result["checks"])
    assert all((rows[:, check["positions"]].sum(axis=1) % 2 == check["value"]).all() for check in result["checks"])


@pytest.mark.parametrize("name", CASES)
def test_the_shared_logs_give_what_is_expected(name):
    expected = json.loads(shared_path("cases/packets/expected.json").read_text())[name]
    assert is_as_expected(blindfec.recover(shared_path("cases/packets") / name).to_dict(), expected)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("width", "count"), [(8, 12), (16, 6), (24, 6), (32, 4), (64, 4)])
def test_a_handful_of_packets_give_a_model_that_the_next_ones_pass(width, count, seed):
    rng = np.random.default_rng([seed, width])
    packets = [*map(sensors.random_crc(width, rng), sensors.random_bodies(count + 20, rng))]
    result = result_of(packets[:count])
    assert (result["status"], result["crc"]["width"], graded(result, packets)) == ("complete", width, "right")
    assert any("cannot separate init from xorout" in note for note in result["notes"])
    assert_checks_hold(result, packets)


@pytest.mark.parametrize("name", ["CRC-8/MAXIM-DOW", "CRC-8/NRSC-5", "CRC-16/GENIBUS", "CRC-24/BLE", "CRC-64/XZ"])
def test_a_name_needs_the_whole_model(name):
    assert result_of(sealed(name, sensors.mixed_bodies, 12))["crc"]["name"] == name
    other = CATALOGUE[name]._replace(init=0x12, xorout=0x34)
    packets = [*map(other.seal(), sensors.mixed_bodies(40, np.random.default_rng(1)))]
    result = result_of(packets[:12])
    assert (result["crc"]["name"], graded(result, packets)) == (None, "right")
    assert "/" not in result["name"]


@pytest.mark.parametrize("order", ["big", "little"])
@pytest.mark.parametrize(("refin", "refout"), [(False, False), (False, True), (True, False), (True, True)])
def test_reflections_and_byte_order_are_told_apart(refin, refout, order):
    model = sensors.Model(16, 0x2F15, 0x1234, refin, refout, 0)
    crc = result_of([*map(model.seal(order), sensors.random_bodies(10, np.random.default_rng(2)))])["crc"]
    found = [crc[name] for name in ("polynomial", "init", "reflect_in", "reflect_out", "byte_order")]
    assert found == ["0x2f15", "0x1234", refin, refout, order]


@pytest.mark.parametrize(
    ("head", "tail", "covers", "field"),
    [
        (lambda rng: b"\xaa\xaa\x2d\xd4", lambda rng: b"", [32, -16], -16),
        (lambda rng: rng.bytes(2), lambda rng: b"", [16, -16], -16),
        (lambda rng: b"", lambda rng: b"\r\n", [0, -32], -32),
        (lambda rng: b"\x7e", lambda rng: rng.bytes(1), [8, -24], -24),
        (lambda rng: b"", lambda rng: bytes(9), [0, -88], -88),
    ],
)
def test_a_header_and_a_trailer_are_left_out(head, tail, covers, field):
    rng = np.random.default_rng(3)
    packets = [head(rng) + each + tail(rng) for each in sealed("CRC-16/MODBUS", sensors.random_bodies, 12)]
    crc = result_of(packets)["crc"]
    assert (crc["name"], crc["covers"], crc["field"]) == ("CRC-16/MODBUS", covers, field)


@pytest.mark.parametrize(
    ("width", "is_reflected", "size", "gap"),
    [(3, False, 29, 0), (5, True, 40, 0), (12, False, 48, 4), (15, False, 83, 0), (31, True, 64, 1)],
)
def test_a_field_need_not_fill_bytes(width, is_reflected, size, gap):
    rng = np.random.default_rng(width)
    numbers = {"polynomial": hex(int(rng.integers(1 << width)) | 3), "init": "0x1", "xorout": "0x0"}
    model = numbers | {"width": width, "reflect_in": is_reflected, "reflect_out": is_reflected}
    bodies = ["".join(map(str, rng.integers(2, size=size))) for _ in range(60)]
    packets = [f"{body}{sensors.bitwise_crc(model, body):0{width + gap}b}" for body in bodies]
    result = result_of(packets[:30])
    assert (result["crc"]["polynomial"], graded(result, packets)) == (model["polynomial"], "right")
    assert_checks_hold(result, packets)


@pytest.mark.parametrize("order", ["big", "little"])
def test_neither_end_of_a_packet_need_fall_on_a_byte(order):
    bodies = sensors.random_bodies(30, np.random.default_rng(16))
    sent = map(sensors.Model(16, 0x5C61, 0, True, True, 0xFFFF).seal(order), bodies)
    packets = ["10101" + "".join(map(str, bits_of(packet))) + "00" for packet in sent]
    result = result_of(packets[:15])
    assert (result["crc"]["polynomial"], result["crc"]["field"], graded(result, packets)) == ("0x5c61", -18, "right")


def test_a_factor_that_survives_an_unknown_order_is_partial():
    seal = sensors.Model(16, 0x5C61, 0, False, False, 0).seal()
    packets = [packet[:3] + packet[:2:-1] for packet in map(seal, sensors.random_bodies(60, np.random.default_rng(17)))]
    result = result_of(packets)
    assert (result["status"], result["crc"]["width"]) == ("partial", 3)


@pytest.mark.parametrize("seed", range(4))
def test_damaged_repeated_and_stray_packets_are_listed(seed):
    rng = np.random.default_rng(seed)
    sent = [each for each in sealed("CRC-16/XMODEM", sensors.sensor_bodies, 20, seed) for _ in range(3)]
    received = [*sensors.damaged(sent, 1 / 3, rng), b"a stray line"]
    result = result_of(received)
    failing = [number for number, packet in enumerate(received, 1) if packet not in sent]
    assert (result["crc"]["name"], result["crc"]["covers"]) == ("CRC-16/XMODEM", [0, -16])
    assert result["packets"] == {"count": 61, "passing": 61 - len(failing), "failing": failing}


@pytest.mark.parametrize(
    "model", [sensors.Model(8, 0x31, 0, False, False, 0), sensors.Model(16, 0xD3B, 0x1D0F, False, False, 0)]
)
@pytest.mark.parametrize("strays", [1, 5])
def test_a_stray_of_another_length_does_not_set_the_constants(model, strays):
    rng = np.random.default_rng(strays)
    packets = [*map(model.seal(), sensors.sensor_bodies(60, rng))]
    result = result_of([*(rng.bytes(20 + size) for size in range(strays)), *packets])
    assert (result["crc"]["init"], result["crc"]["xorout"]) == (hex(model.init), "0x0")
    assert result["packets"]["failing"] == [*range(1, strays + 1)]
    assert {bit["position"] for bit in result["constant_bits"]} >= {*range(8)}


@pytest.mark.parametrize("seed", range(4))
def test_free_constants_are_solved_among_damaged_packets_of_many_lengths(seed):
    rng, seal = np.random.default_rng(seed), sensors.Model(16, 0x2F15, 0x1234, False, False, 0x4321).seal()
    packets = [seal(rng.bytes(int(size))) for size in rng.permutation(60) + 4]
    received = [*sensors.damaged(packets[:2], 1, rng), *sensors.damaged(packets[2:30], 0.25, rng)]
    assert graded(result_of(received), packets) == "right"


def test_an_address_in_most_fields_is_not_taken_for_xorout():
    rng, seal = np.random.default_rng(4), sensors.Model(24, 0xFFF409, 0, False, False, 0).seal()
    packets = [seal(rng.bytes(int(rng.choice([4, 11])))) for _ in range(100)]
    addressed = [(int.from_bytes(packet) ^ 0x4840D6).to_bytes(len(packet)) for packet in packets[40:]]
    result = result_of(packets[:40] + addressed)
    assert (result["name"], result["packets"]["passing"]) == ("CRC-24 (Mode S)", 40)


@pytest.mark.parametrize(
    ("name", "field"),
    [
        ("byte sum", lambda body: bytes([sum(body) % 256])),
        ("byte sum plus 0x5a", lambda body: bytes([(sum(body) + 0x5A) % 256])),
        ("negated byte sum", lambda body: bytes([-sum(body) % 256])),
        ("16-bit byte sum", lambda body: sum(body).to_bytes(2, "little")),
        ("byte XOR", lambda body: bytes([np.bitwise_xor.reduce([*body])])),
        ("byte XOR with 0xff", lambda body: bytes([np.bitwise_xor.reduce([*body, 0xFF])])),
    ],
)
def test_sums_and_xors_are_called_that(name, field):
    packets = [body + field(body) for body in sensors.sensor_bodies(90, np.random.default_rng(5))]
    result = result_of(packets[:40])
    assert (result["name"], "crc" in result, graded(result, packets)) == (name, False, "right")
    assert_checks_hold(result, packets)


@pytest.mark.parametrize("bodies", [sensors.random_bodies, sensors.sensor_bodies, logs.json_bodies])
@pytest.mark.parametrize("check", ["Fletcher-16", "a sum with its carries", "the Internet checksum"])
def test_a_sum_that_takes_its_carries_back_in_is_no_plain_sum(check, bodies):
    found = events_of(messages(map(logs.FOREIGN[check], bodies(40, np.random.default_rng(11)))), effort=0.2)
    assert (found[-1]["status"], named(found, "checksum")) == ("not_found", [])


def test_the_reason_names_the_sum_that_fits_better():
    packets = [*map(logs.FOREIGN["Fletcher-16"], sensors.sensor_bodies(12, np.random.default_rng(11)))]
    assert "Fletcher" in result_of(packets, effort=0.2)["reason"]


@pytest.mark.parametrize(
    ("kind", "seed", "outcome"),
    [
        *(("repeated and damaged", seed, "right") for seed in (1, 2, 29, 30)),
        ("behind a preamble", 6, "right"),
        ("behind a preamble", 605, "right"),
        ("among strays", 33, "missed"),
        *(("a sum of 7 bits", seed, "missed") for seed in (3, 9, 3204)),
        *(("a CRC that skips a byte", seed, "missed") for seed in (16, 809, 2808, 2911, 2940, 2941, 2950, 3601)),
        ("a sum of 16-bit words", 3319, "missed"),
        ("Fletcher-16", 808, "missed"),
        ("the Internet checksum", 4017, "missed"),
        ("none", 1402, "missed"),
        *(("a CRC for each block", seed, "missed") for seed in (3, 600, 4407)),
    ],
)
def test_hard_logs_give_no_wrong_model(kind, seed, outcome):
    received, further = hard_log(kind, seed)
    assert graded_as_told(result_of(received, effort=0.3), received, further) == outcome


def test_a_sum_whose_top_bit_never_changes_is_partial_as_a_sum_of_7_bits_fits_too():
    received, further = hard_log("damaged", 13)
    result = result_of(received, effort=0.3)
    assert (result["status"], result["name"], graded(result, further)) == ("partial", "negated byte sum", "right")
    assert any("a sum of 7 bits" in note for note in result["notes"])


@pytest.mark.parametrize(("kind", "seed"), [*(("half a CRC", seed) for seed in (2805, 2806, 2951)), ("Adler-32", 3319)])
def test_a_rare_message_under_few_checks_is_not_taken_for_errors(kind, seed):
    assert graded_hard_log(kind, seed) == "missed"


@pytest.mark.parametrize(("kinds", "status"), [(1, "complete"), (2, "partial")])
def test_free_constants_are_partial_if_packets_of_another_header_fail(kinds, status):
    rng = np.random.default_rng(5)

    def seal(body):
        return body + binascii.crc_hqx(body[:2] + body[3:], 0x3A71).to_bytes(2)

    own = [seal(b"\x09\xdf\xc0" + rng.bytes(6)) for _ in range(60)]
    others = [seal(b"\x09\x3e" + rng.bytes(7)) for _ in range(10 * (kinds - 1))]
    result = result_of([*sensors.damaged(own, 1 / 3, rng), *others])
    assert (result["status"], result["crc"]["polynomial"]) == (status, "0x1021")


def test_a_steady_byte_that_the_crc_skips_is_named():
    rng = np.random.default_rng(5)
    result = result_of([logs.FOREIGN["a CRC that skips a byte"](b"\x09\xdf\xc0" + rng.bytes(6)) for _ in range(12)])
    assert result["status"] == "partial"
    assert "bits 16 to 23" in result["notes"][-1]


def test_constants_that_hold_for_some_lengths_alone_are_partial():
    bodies = [np.random.default_rng(count).bytes(6 + count % 4) for count in range(40)]
    result = result_of([*map(logs.FOREIGN["a CRC under whitening"], bodies)])
    assert (result["status"], result["crc"]["polynomial"]) == ("partial", "0x1021")
    assert "whitening" in result["notes"][-1]


@pytest.mark.parametrize(("first_root", "status"), [(0, "partial"), (1, "not_found")])
def test_the_xor_of_a_reed_solomon_word_is_not_its_whole_code(first_root, status, monkeypatch):
    field = galois.GF(2**8, compile="python-calculate")
    generator = galois.Poly.Roots(field.primitive_element ** np.arange(first_root, first_root + 6))
    messages = field(np.random.default_rng(14).integers(1, 256, (16, 20)))
    packets = [bytes((galois.Poly(message) * generator).coeffs.tolist()) for message in messages]
    code = result_of(packets, effort=0.2)["reed_solomon"]
    assert [code[name] for name in ("n", "k", "field_polynomial", "first_root")] == [26, 20, "0x11d", first_root]
    # Where the search over symbols fails, the XOR is all that shows.
    monkeypatch.setattr(SymbolSearch, "search", lambda *_: iter(()))
    assert result_of(packets, effort=0.2)["status"] == status


def test_a_feed_of_equal_packets_is_still_locked_and_followed():
    packets = sealed("CRC-16/KERMIT", lambda count, rng: [rng.bytes(40) for _ in range(count)], 2000)
    found = events_of(messages(packets))
    assert (named(found, "lock")[0]["length"], len(named(found, "check"))) == (336, 16)
    assert named(found, "lock")[0]["at"] <= named(events(bits_of(b"".join(packets))), "lock")[0]["at"]
    assert (found[-1]["name"], found[-1]["packets"]["passing"]) == ("CRC-16/KERMIT", 2000)


def test_the_costs_of_all_places_spread_no_more_than_the_bound():
    rng = np.random.default_rng(15)
    places = Places([Packet(int.from_bytes(rng.bytes(size)), 8 * size) for size in [90] * 8])
    fields = {replace(each, skip=0) for each in places.for_crcs()}
    widths = range(MIN_WIDTH, MAX_WIDTH + 1)
    sized = {replace(each, width=width) for each in fields for width in ([each.width] if each.width else widths)}
    assert 0.3 < sum(2 ** -places.cost(each) for first in sized for each in places.skips(first)) <= 1


@pytest.mark.parametrize("seed", range(12))
def test_a_sensor_without_a_check_gives_no_code(seed):
    found = events_of(messages(sensor_log("", seed)[0]), effort=0.3)
    assert [event["event"] for event in found if event["event"] in ("check", "checksum")] == []
    assert "packets" in found[-1]["reason"]


@pytest.mark.parametrize("seed", [80002, 80063, 80683])
def test_a_few_packets_that_resemble_each_other_are_no_random_words_of_a_short_code(seed):
    packets = sensor_log("", seed)[0]
    for given in (packets, np.unpackbits(np.frombuffer(b"".join(packets), np.uint8))):
        assert [event["event"] for event in blindfec.events(given)] == ["result"]


@pytest.mark.parametrize(("check", "seed"), [("", 90398), ("CRC-8", 90375), ("", 100882), ("", 110703)])
def test_a_short_list_of_packets_in_any_order_is_no_code(check, seed):
    packets = sensor_log(check, seed)[0]
    for given in (packets, np.unpackbits(np.frombuffer(b"".join(packets), np.uint8))):
        assert [event["event"] for event in blindfec.events(given)] == ["result"]


def test_copies_of_a_field_with_three_values_are_no_crc():
    assert [event["event"] for event in blindfec.events(sensor_log("", 90932)[0])] == ["result"]


@pytest.mark.parametrize("count", [40, 71])
def test_a_reading_that_is_sent_three_times_is_no_repetition_code(count):
    assert [event["event"] for event in blindfec.events(sensor_log("", 120797)[0][:count])] == ["result"]


def test_random_bytes_that_are_sent_three_times_are_a_repetition_code():
    rng = np.random.default_rng(0)
    result = blindfec.recover([3 * rng.bytes(2) for _ in range(150)])
    assert (result.length, result.dimension) == (48, 16)


def test_two_errors_in_a_steady_header_do_not_uncover_it():
    received, further = sensor_log("CRC-16", 90096)
    assert graded(result_of(received), further) != "wrong"


@pytest.mark.parametrize("link", [Link(204, 188, 12, 0, roots="from 0"), Link(26, 22, 30, 0, roots="from 7")], ids=str)
def test_the_binary_polynomial_of_a_reed_solomon_word_is_not_its_whole_code(link):
    code, _, frames = link.sent(payloads.text, np.random.default_rng(1))
    result = result_of([*map(bytes, np.packbits(frames, axis=1))])
    assert (result["status"], result.get("reed_solomon")) == ("complete", code)


def test_words_that_are_shifts_of_one_do_not_prove_a_polynomial():
    received, further = sensor_log("CRC-32", 110502)
    assert graded(result_of(received), further) == "missed"


def test_an_xor_whose_top_bit_is_steady_is_no_crc_of_seven_bits():
    received, further = sensor_log("sum or XOR", 110769)
    result = result_of(received)
    assert (result["name"], graded(result, further)) == ("byte XOR", "right")


def test_halves_that_vary_apart_are_not_two_words_of_one_code():
    received, further = sensor_log("CRC-8", 80850)
    assert graded(result_of(received), further) == "right"
    stream = blindfec.recover(np.unpackbits(np.frombuffer(b"".join(received), np.uint8)))
    assert (stream.length, stream.offset, sum(len(check.positions) > 1 for check in stream.checks)) == (88, 0, 8)


@pytest.mark.parametrize("seed", [50083, 50988])
def test_the_halves_of_a_few_narrow_packets_are_no_code(seed):
    received, further = sensor_log("catalogued CRC", seed)
    found = events_of(messages(received))
    assert (graded(found[-1], further), named(found, "retract")) == ("right", [])


def test_an_error_in_the_header_does_not_turn_a_short_word_round():
    received, further = sensor_log("CRC-32", 70322)
    assert graded(result_of(received), further) == "missed"


@pytest.mark.parametrize("taps", [("111", "111", "101"), ("1111001", "1011011")])
def test_terminated_frames_of_a_convolutional_code_are_not_taken_for_a_crc(taps):
    bodies = np.random.default_rng(18).integers(2, size=(30, 62))
    frames = [np.transpose([np.convolve(body, [*map(int, each)]) % 2 for each in taps]).ravel() for body in bodies]
    result = result_of(["".join(map(str, frame)) for frame in frames])
    assert (result["kind"], result["length"], "crc" in result) == ("convolutional", len(taps), False)


def test_too_few_packets_bring_the_number_that_would_do():
    packets = [
        *map(sensors.Model(16, 0x2F15, 0, False, False, 0).seal(), sensors.random_bodies(9, np.random.default_rng(6)))
    ]
    result = result_of(packets[:4], false_alarm=1e-12)
    assert (result["status"], "crc" in result) == ("not_found", False)
    assert "polynomial 0x2f15" in result["reason"]
    more = int(result["reason"].split(" more different")[0].split()[-1])
    assert result_of(packets[: 4 + more], false_alarm=1e-12)["status"] == "complete"


def test_random_packets_pass_no_more_often_than_the_bound_allows():
    rngs = map(np.random.default_rng, range(60))
    results = [result_of([rng.bytes(4) for _ in range(5)], false_alarm=0.1, effort=0.1) for rng in rngs]
    assert sum("packets" in result for result in results) <= 6


def test_fifty_sectors_give_their_bch_code():
    rng, field = np.random.default_rng(7), galois.GF(2**13, compile="python-calculate")
    generator = galois.lcm(*((field.primitive_element**power).minimal_poly() for power in range(1, 16, 2)))
    sectors = [np.convolve(rng.integers(2, size=4096), np.array(generator.coeffs, int)) % 2 for _ in range(50)]
    noisy = [sector ^ (rng.random(4200) < 1e-4) for sector in sectors]
    result = result_of(["".join(map(str, sector)) for sector in noisy])
    assert (result["name"], result["generator_polynomial"]) == ("shortened BCH (4200,4096)", hex(int(generator)))
    assert "crc" not in result


def test_a_few_words_of_a_stream_are_packets_if_their_length_and_offset_are_given():
    rng = np.random.default_rng(7)
    bits = bits_of(b"abc" + b"".join(CATALOGUE["CRC-32/ISCSI"].seal()(rng.bytes(60)) for _ in range(8)) + b"de")
    result = blindfec.recover(bits, length=512, offset=24, effort=0.2)
    assert (result.name, result.offset, result.dimension) == ("CRC-32/ISCSI", 24, 480)


@pytest.mark.parametrize(
    ("code", "row", "size"),
    [("product (105,44)", 105, (105, 44)), ("Hamming (12,8)", 96, (12, 8)), ("BCH (63,51)", 63, (63, 51))],
)
def test_rows_of_another_code_are_not_taken_for_a_crc(code, row, size):
    rng = np.random.default_rng(8)
    sent = SENDERS[code](rng).encode(rng.integers(2, size=30_000, dtype=np.uint8))
    found = [*blindfec.events(sent[: len(sent) // row * row].reshape(-1, row))]
    assert (found[-1]["length"], found[-1]["dimension"], named(found, "checksum")) == (*size, [])
    assert "CRC" not in found[-1]["name"]


def test_two_words_in_a_packet_are_only_part_of_its_code():
    halves = sealed("CRC-16/EN-13757", sensors.random_bodies, 20)
    result = result_of([first + second for first, second in zip(halves[:10], halves[10:], strict=True)])
    assert result["status"] == "partial"
    assert f"first {8 * len(halves[0])} bits" in result["notes"][-1]


def test_events_do_not_depend_on_how_packets_travel():
    packets = sensors.damaged(sealed("CRC-16/ARC", sensors.mixed_bodies, 300), 0.1, np.random.default_rng(9))
    found = events_of(messages(packets))
    assert found == events_of(batched(messages(packets)))
    assert [event["name"] for event in named(found, "checksum")] == ["CRC-16/ARC"]
    assert [check["positions"] for check in named(found, "check")] == [
        check["positions"] for check in found[-1]["checks"]
    ]


def test_packets_that_were_let_go_are_still_counted(monkeypatch):
    monkeypatch.setattr(packet_log, "HELD_BITS", 5000)
    sent = sealed("CRC-32/ISCSI", sensors.mixed_bodies, 200)
    received = sensors.damaged(sent, 0.05, np.random.default_rng(10))
    failing = [number for number, packet in enumerate(received, 1) if packet not in sent]
    assert result_of(received)["packets"] == {"count": 200, "passing": 200 - len(failing), "failing": failing}


@pytest.mark.parametrize("form", [bytes, bytearray, lambda packet: np.frombuffer(packet, np.uint8), bits_of])
def test_python_takes_a_list_of_packets(form):
    bodies = sensors.mixed_bodies(6, np.random.default_rng(12))
    result = blindfec.recover([form(body + zlib.crc32(body).to_bytes(4, "little")) for body in bodies])
    assert result.name == result.crc["name"] == "CRC-32/ISO-HDLC"


def test_after_a_stop_the_packets_get_their_last_look_alone():
    workers = Workers()
    workers.stop.set()
    found = events_of(messages(sealed("CRC-16/ARC", sensors.mixed_bodies, 40)), workers=workers)
    assert (found[-1]["name"], named(found, "checksum")) == ("CRC-16/ARC", [])


def test_a_feed_of_packets_ends_once_its_checksum_is_proved():
    def endless(rng):
        while True:
            yield CATALOGUE["CRC-16/KERMIT"].seal()(rng.bytes(9))

    assert blindfec.recover(endless(np.random.default_rng(13)), until_complete=True).name == "CRC-16/KERMIT"


@pytest.mark.parametrize(("check", "seed"), [("", 190656), ("catalogued CRC", 190563)])
def test_few_messages_and_parts_of_packets_make_no_stream_code(check, seed):
    assert graded_log(check, seed) == "right"
