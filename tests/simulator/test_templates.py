import numpy as np
import pytest

from askde.simulator.templates import FileTemplate, Template


def fill(source, **values):
    return Template(source, "test").fill(values)


def test_numbers_are_written_with_full_precision():
    rng = np.random.default_rng(0)
    for value in rng.standard_normal(200) * 10.0 ** rng.integers(-300, 300, 200):
        assert float(fill("{{x}}", x=value)) == value


def test_a_format_gives_fixed_width_fields():
    filled = fill(
        "{{x:10.3E}}{{n:5d}}{{ s:<6s }}|{{on}}{{on:2d}}", x=-1234.56, n=np.int64(7), s="ab", on=True
    )
    assert filled == "-1.235E+03    7ab    |true 1"


def test_a_value_that_overflows_its_field_is_refused():
    with pytest.raises(ValueError, match=r"12345\.60 does not fit in 6 columns"):
        fill("{{x:6.2f}}", x=12345.6)


@pytest.mark.parametrize("spec", ["E12.5", "5d", "999999999999f"])
def test_a_format_that_does_not_suit_the_value_is_refused_with_examples(spec):
    with pytest.raises(ValueError, match=r"expected a format for 1\.5 such as 12\.5e"):
        fill("{{x:" + spec + "}}", x=1.5)


@pytest.mark.parametrize(
    "source", ["{x}", "{{1, 2}, {3, 4}}", "{{1}}", '{"a": {"b": 1}}', "{{}}", "{{x", "$x %s \\1"]
)
def test_a_template_keeps_braces_of_its_own(source):
    assert fill(source, x=1) == source


def test_a_placeholder_may_stand_in_braces_or_be_escaped():
    assert fill("{{{x}}} {{!x}} {{!other:5d}}", x=1) == "{1} {{x}} {{other:5d}}"


def test_a_value_is_not_filled_in_again():
    assert fill("{{a}} {{b}}", a="{{b}} \\1", b=2) == "{{b}} \\1 2"


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_the_encoding_and_the_line_ends_stay_as_they_were(tmp_path, encoding):
    source = "* 5 µF at 20 °C\r\nC1 {} {}\rend\n\x1a"
    (tmp_path / "in").write_bytes(source.format("{{C}}", "{{grade}}").encode(encoding))
    filled = FileTemplate(tmp_path / "in", "in").fill_bytes({"C": 0.5, "grade": "é"})
    assert filled == source.format(0.5, "é").encode(encoding)


def test_bytes_of_no_known_encoding_stay_as_they_were(tmp_path):
    (tmp_path / "in").write_bytes(bytes(range(256)) + b"{{x}}")
    assert FileTemplate(tmp_path / "in", "in").fill_bytes({"x": 1}) == bytes(range(256)) + b"1"


def test_an_unknown_name_comes_with_its_line_and_the_nearest_match(tmp_path):
    (tmp_path / "in").write_bytes(b"title\r\n\r\nR {{r1}}\r\n")
    with pytest.raises(ValueError, match=r"in, line 3: unknown name 'r1' in \{\{r1\}\}; did you mean 'R1'\?"):
        FileTemplate(tmp_path / "in", "in").fill_bytes({"R1": 1, "R2": 2})


def test_a_formula_of_declared_names_is_filled_in_and_other_braces_stay():
    source = (
        "{{d / 2:.3f}} {{2*n+1}} {{n-1:3d}} {{round(d)}} {{a-b}} {{d / e}} {{d, n}} {{2 * pi}} {{!d / 2}}"
    )
    filled = fill(source, d=5.2, n=3, **{"a-b": "text"})
    assert filled == "2.600 7   2 5 text {{d / e}} {{d, n}} {{2 * pi}} {{d / 2}}"
