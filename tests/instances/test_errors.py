"""The wording of messages."""

from instances.errors import counted, unknown


def test_a_count_has_its_noun_in_the_right_number():
    assert [counted(count, "island") for count in (0, 1, 2)] == ["0 islands", "1 island", "2 islands"]
    assert [counted(count, "battery is", "batteries are") for count in (1, 2)] == ["1 battery is", "2 batteries are"]


def test_an_unknown_name_gets_the_choices_or_hears_that_there_are_none():
    assert str(unknown("family", "x", ["a", "b"])) == "unknown family 'x'; choose from a, b"
    assert str(unknown("family", "x", [])) == "unknown family 'x'; there is none to choose from"
    assert str(unknown("family", "x", [], "no sensor has a family")) == "unknown family 'x'; no sensor has a family"
