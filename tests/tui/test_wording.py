"""How numbers are written."""

from tui_evo import wording


def test_numbers_in_words():
    assert [wording.short(value, 2) for value in (940_000, 999_999, 0.008, 0)] == ["940k", "1M", "0.008", "0"]
    assert [wording.with_error(1234.567, error) for error in (2.14, 31, None)] == [
        "1,234.6 ± 2.1",
        "1,235 ± 31",
        "1,235",
    ]
