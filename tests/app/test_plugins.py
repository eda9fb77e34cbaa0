import pytest

from blindfec import InputError
from blindfec.plugins import checked, load_block
from support.commands import PLUGIN_FOLDER


@pytest.fixture(autouse=True)
def installed(monkeypatch):
    monkeypatch.syspath_prepend(PLUGIN_FOLDER)


@pytest.mark.parametrize(("spec", "value"), [("mask", 1), ("mask:value=0", 0), ("mask:value=odd", "odd")])
def test_an_entry_point_makes_the_block(spec, value):
    assert load_block(spec).value == value


@pytest.mark.parametrize(
    ("spec", "complaint"),
    [("other", "Installed: faulty, mask"), ("mask:1", "KEY=VALUE"), ("mask:size=1", "cannot make.*size")],
)
def test_a_bad_request_is_explained(spec, complaint):
    with pytest.raises(InputError, match=complaint):
        load_block(spec)


def test_a_class_or_a_function_is_not_a_block():
    for mistake in (type(load_block("mask")), print):
        with pytest.raises(InputError, match="a block is an object"):
            checked(mistake)
