"""Finding the age and the length by heading and by value, in made-up files of several kinds."""

import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import vbgtools as vbg
from vbgtools.io.files import open_file

INPUTS = Path(__file__).with_name("inputs")
RNG = np.random.default_rng(15)
AGE = RNG.integers(1, 10, 40)
LENGTH = (50 * (1 - np.exp(-0.3 * (AGE + 0.5))) * RNG.normal(1, 0.06, 40)).round(1)
MASS = (0.01 * LENGTH**3 * RNG.lognormal(0, 0.1, 40)).round(1)
MISREAD = AGE + RNG.choice([-1, 0, 0, 1], 40)
NOISE = RNG.uniform(5, 50, 40).round(1)


@pytest.fixture
def read(tmp_path):
    """Return the table, and all its warnings as one string."""

    def write_and_read(content, **keywords):
        text = content if isinstance(content, str) else pd.DataFrame(content).to_csv(index=False)
        (tmp_path / "fish.csv").write_text(text, "utf-8")
        with warnings.catch_warnings(record=True, action="always") as caught:
            table = vbg.read(tmp_path / "fish.csv", **keywords)
        return table, " ".join(str(warning.message) for warning in caught)

    return write_and_read


def estimates(table):
    return vbg.fit_curve(table).params.tolist()


@pytest.mark.parametrize(
    ("name", "keywords", "expected"),
    [
        ("mass_for_length.csv", {}, [48.365, 0.3425, -0.4868]),
        ("second_length_unseen.csv", {"length": "STL"}, [128.9, 0.3001, -1.617]),
        ("heading_hidden.csv", {}, [110.26, 0.2969, -1.683]),
        ("last_row.xlsx", {}, [20.27, 0.4194, -0.5145]),
        ("wide_backcalc.csv", {"wide": True}, [364.95, 0.2704, -0.1829]),
    ],
)
def test_awkward_files_give_the_estimates_that_scipy_gives(name, keywords, expected):
    assert estimates(vbg.read(INPUTS / name, **keywords)) == pytest.approx(expected, rel=4e-4)


def test_a_plus_on_every_age_marks_no_plus_group():
    with pytest.warns(vbg.DataWarning, match="no plus group"):
        fish = vbg.read(INPUTS / "ages_as_text.csv")
    assert estimates(fish) == pytest.approx([23.847, 0.476, -0.9427], rel=4e-4)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("second_length_unseen.csv", "which is the length: 'STL', 'FL'"),
        ("wide_backcalc.csv", "L1 to L8.*wide=True"),
        ("no_ages.csv", "length frequencies.*cannot fit.*ELEFAN"),
    ],
)
def test_awkward_files_get_a_fair_question(name, message):
    with pytest.raises(vbg.DataError, match=message):
        vbg.read(INPUTS / name)


KNOWN_LENGTHS = (
    "Largo total (cm)|Longitud (cm)|Longitud a la horquilla|Longitud estándar|Talla furcal|PCL"
    "|Longueur à la fourche|Comprimento padrão|Comprimento da carapaça|Gabellänge|Vorklengte|LJFL"
    "|Lunghezza totale|Precaudal length|Disc width|Shell height|Length at capture|Długość|体長"
    "|Длина|Largo del caparazón (mm)|Stretched total length"
)
UNKNOWN_LENGTHS = "Longitud|CT|CL|DW|Boy|Panjang ikan|Μήκος|ความยาว|Hossz|Měření|x7|Head to tail|mm"


@pytest.mark.parametrize("heading", KNOWN_LENGTHS.split("|"))
def test_a_length_is_known_by_its_heading(read, heading):
    table, told = read({"Age": AGE, heading: LENGTH, "Peso": MASS})
    assert (table.attrs["columns"]["length"], told) == (heading, "")


@pytest.mark.parametrize("heading", UNKNOWN_LENGTHS.split("|"))
def test_a_length_under_any_heading_is_found_by_its_values(read, heading):
    others = {"id": np.argsort(np.argsort(LENGTH)), "otolith": LENGTH / 20, "z": NOISE}
    table, told = read({"Age": AGE, **others, heading: LENGTH, "Peso": MASS})
    assert table["length"].tolist() == LENGTH.tolist()
    assert f"Took {heading!r} as the length" in told


def test_a_slip_or_a_remark_does_not_hide_a_length(read):
    table, _ = read({"Age": AGE, "q": [LENGTH[0] * 10, *LENGTH[1:]], "W": MASS})
    assert table.attrs["columns"]["length"] == "q"
    with pytest.raises(vbg.DataError, match="row 2 has 'damaged'"):
        read({"Age": AGE, "q": ["damaged", *LENGTH[1:]], "W": MASS})


@pytest.mark.parametrize(
    "columns",
    [
        {"q": LENGTH * RNG.lognormal(0, 0.25, 40)},
        {"Longitud": ["10-15"] * 40},
        {"Otolith length": LENGTH / 20},
        {"TL": np.nan},
    ],
)
def test_the_mass_never_stands_in_for_a_possible_length_in_silence(read, columns):
    content = {"Age": AGE, "Weight": MASS} | columns
    assert "will use the mass" in read(content)[1]
    assert read(content, mass="Weight")[1] == ""


def test_masses_alone_are_read_without_a_word(read):
    others = {"id": range(40), "Longitude": NOISE, "Gonad weight": MASS / 9, "sex": "F"}
    table, told = read({"Age": np.sort(AGE), "Weight": np.sort(MASS)} | others)
    assert (table.attrs["columns"], told) == ({"age": "Age", "mass": "Weight"}, "")


def test_one_of_two_lengths_is_never_chosen_in_silence(read):
    assert "another in 'q'" in read({"Age": AGE, "FL": LENGTH, "q": LENGTH * 1.1})[1]
    assert read({"Age": AGE, "FL": LENGTH, "q": LENGTH * 1.1}, length="FL")[1] == ""
    with pytest.raises(vbg.DataError, match="which is the length: 'p', 'q'"):
        read({"Age": AGE, "W": MASS, "p": LENGTH, "q": LENGTH * 1.1})


def test_other_measurements_beside_a_length_raise_no_doubt(read):
    others = {"Otolith radius (mm)": LENGTH / 9, "Girth": LENGTH * 0.6, "Long": NOISE, "Wind": 3}
    table, told = read({"Age": AGE, "TL": LENGTH} | others)
    assert (table.attrs["columns"], told) == ({"age": "Age", "length": "TL"}, "")


@pytest.mark.parametrize(
    "heading", ["AgeAgreed", "Best age", "Final_Age", "Annuli", "No. of rings", "AgeCap", "年齢"]
)
def test_an_age_is_known_by_its_heading(read, heading):
    table, told = read({heading: AGE, "TL": LENGTH})
    assert (table["age"].tolist(), told) == (AGE.tolist(), "")


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"TL": LENGTH, "W": MASS, "Yaş": AGE}, "first: 'Yaş'.*age='Yaş'"),
        ({"Boy": LENGTH, "Age": AGE}, "first: 'Boy'.*length='Boy'"),
        ({"Age": AGE, "Ağırlık": MASS, "Boy (cm)": LENGTH, "En (cm)": LENGTH / 4}, "'Boy"),
        ({"Longitud": LENGTH, "Umur": AGE}, "age='Umur'"),
        ({"TL": LENGTH, "Reader A": AGE, "Reader B": MISREAD}, "'Reader A'.*age that they agreed"),
        ({"TL": LENGTH, "age1": AGE, "age2": MISREAD}, "'age1', 'age2'.*age that they agreed"),
        ({"TL": LENGTH, "Age": MISREAD, "Final age": AGE}, "age: 'Final age', 'Age'"),
        ({"TL": LENGTH, "FL": LENGTH - 1, "Umur": AGE}, "age='Umur'"),
    ],
)
def test_a_question_offers_the_likeliest_columns_first(read, columns, message):
    clutter = {f"v{i}x": np.roll(NOISE, i) for i in range(25)}
    with pytest.raises(vbg.DataError, match=message):
        read(clutter | columns)


@pytest.mark.parametrize(
    "ages",
    [
        {"Age reader 1": MISREAD, "Age reader 2": MISREAD, "Agreed age": AGE},
        {"age1": MISREAD, "age2": MISREAD, "consensus_age": AGE},
        {"Annuli": MISREAD, "Age": AGE},
    ],
)
def test_the_agreed_age_is_taken_before_any_readers_with_a_word(read, ages):
    table, told = read(ages | {"TL": LENGTH})
    assert table["age"].tolist() == AGE.tolist()
    assert "as the age, not" in told


def test_back_calculated_rows_are_taken_before_the_age_and_length_at_capture(read):
    assert read({"catch_age": 9, "age": AGE, "length": LENGTH})[1] == ""
    table, told = read({"AgeCap": 9, "Lcap": 50, "age": AGE, "length": LENGTH})
    assert table.attrs["columns"] == {"age": "age", "length": "length"}
    assert "back-calculated" in told
    with pytest.raises(vbg.DataError, match="which is the age"):
        read({"AgeCap": 9, "Lcap": 50, "age": AGE, "BI": LENGTH})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("length1,length2,dt\n30,35,1.2\n40,42,0.5\n", "tagged fish.*read_tags"),
        ("Tag,Release FL,Recapture FL,Days\nA1,30,35,400\n", "tagged fish"),
        ("Talla marcaje;Talla recaptura;Días\n30;35;400\n", "tagged fish"),
        ("ML,Jan,Feb,Mar\n5,9,2,0\n6,30,8,1\n7,12,25,0\n8,3,9,4\n9,0,1,0\n", "length frequencies"),
        ("ML,Mar,Apr\n5,0,1\n6,1,0\n7,4,2\n8,9,3\n9,30,8\n", "length frequencies"),
        ("TL,n_age1,n_age2,n_age3\n5,9,0,0\n6,3,4,0\n7,0,5,1\n8,0,0,6\n", "count the fish of each"),
        ({"Length": LENGTH, "Weight": MASS, "Station": NOISE}, "lengths alone.*ELEFAN"),
    ],
)
def test_a_file_of_another_kind_is_called_what_it_is(read, content, message):
    with pytest.raises(vbg.DataError, match=message):
        read(content)


@pytest.mark.parametrize(
    "content",
    [
        "age,length\n1 year,415 mm\n2 years,520.5 mm\n",
        "Edad;Talla\n1 año;415mm\n2 años;520,5mm\n",
        "age\tlength\n1+\t415 MM\n2 +\t520.5 mm\nNA\t3 mm\nMean\t467 mm\n",
        "Age,TL\nAge-1,415 mm.\nAge-2,520.5 mm\n",
    ],
)
def test_a_unit_is_read_where_the_whole_column_agrees(read, content):
    table, told = read(content)
    assert table[["age", "length"]].to_numpy().tolist() == [[1, 415], [2, 520.5]]
    assert "gives the unit, mm" in told


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,41 cm\n2,520 mm", "every cell has the same"),
        ("1,41\n2,52 cm", "row 3 has '52 cm'"),
        ("1,41 g\n2,52 g", "suits the column"),
        ("6 months,41\n2 years,52", "every cell has the same"),
        ("1 year,41\n9+ years,52", "this or more"),
        ("9+,41\n9+,52", "this or more"),
        ("1,40+\n2,50+", "this or more"),
        ("1+,41\n2+,52\n3,60", "this or more"),
    ],
)
def test_units_that_disagree_and_real_plus_groups_are_refused(read, rows, message):
    with pytest.raises(vbg.DataError, match=message):
        read(f"age,length\n{rows}\n")


def test_months_in_the_cells_are_converted_only_on_request(read):
    content = "age,length\n6 months,10\n18 months,20\n"
    assert "age_unit='months'" in read(content)[1]
    assert read(content, age_unit="months")[0]["age"].tolist() == [0.5, 1.5]
    with pytest.raises(vbg.DataError, match="written in months"):
        read(content, age_unit="days")


def test_a_wide_table_gives_a_row_for_each_fish_and_age():
    fish = vbg.read(INPUTS / "wide_backcalc.csv", wide=True)
    assert len(fish) == 129
    assert fish.groupby("fish")["ID"].nunique().max() == 1
    second = fish.loc[3, ["age", "length", "fish", "Age"]].to_numpy().tolist()
    assert second == [[1, 89, 3, 4], [2, 147, 3, 4], [3, 191, 3, 4], [4, 223, 3, 4]]


@pytest.mark.parametrize("form", ["L{}", "Age {}", "{}", "BC_{} (mm)", "Talla edad {}", "L {} an"])
def test_any_numbered_headings_can_be_stacked(read, form):
    header = ";".join(form.format(age) for age in (1, 2, 3))
    content = f"fish;{header}\na;9,5;15;19\nb;8;14;0\nc;-9;13;\nd;;;\nMean;8,7;14;19\n"
    with pytest.raises(vbg.DataError, match="wide=True"):
        read(content)
    table, told = read(content, wide=True)
    assert table["length"].tolist() == [9.5, 15, 19, 8, 14, 13]
    assert table["age"].tolist() == [1, 2, 3, 1, 2, 2]
    assert "".join(table["fish_in_file"]) == "aaabbc"
    assert "average in row 6; no length in any of its columns in row 5" in told
    assert "each zero" in told


def test_a_wide_table_with_its_own_age_and_length_is_read_with_an_offer(read):
    content = "age,TL,year,B1,B2,B3\n2,20,2020,9,15,20\n3,21,2020,8,14,19\n"
    assert "wide=True" in read(content)[1]
    table, told = read(content, wide=True)
    assert "above the fish's 'age' in row 2" in told
    assert "year" not in table  # it is the year of capture, and not of each age


@pytest.mark.parametrize(
    ("content", "keywords", "message"),
    [
        ("age,length\n1,10\n", {}, "needs columns such as L1"),
        ("anu1,anu2,anu3\n1,2,3\n", {}, "back-calculated to lengths first"),
        ("TL1,TL2,FL1,FL2\n10,20,9,18\n", {}, "TL1 to TL2; FL1 to FL2.*length='TL1'"),
        ("L1,L2\n10,20\n9,2O.5\n", {}, "'L2'.* row 3 has '2O.5'"),
        ("age,L1,L2\n2,10,20\n", {"age": "age"}, "headings give the ages"),
        ("L1,L2\n10,20\n", {"weights": "catch"}, "measured but not aged"),
    ],
)
def test_what_cannot_be_stacked_is_refused(read, content, keywords, message):
    with pytest.raises(vbg.DataError, match=message):
        read(content, wide=True, **keywords)


def test_lengths_are_stacked_before_radii_or_masses_unless_those_are_named(read):
    content = "R1,R2,W1,W2,L1,L2\n1,2,9,70,10,20\n"
    assert read(content, wide=True)[0]["length"].tolist() == [10, 20]
    assert read(content, wide=True, mass="W1")[0]["mass"].tolist() == [9, 70]


@pytest.mark.parametrize("stray", ["A1048576", "XFD2", "XFD1048576"])
def test_a_stray_formatted_cell_adds_nothing_to_a_sheet(tmp_path, stray):
    book = openpyxl.Workbook()
    for row in (["age", "length"], [1, 10], [], [2, 20]):
        book.active.append(row)
    book.active[stray].number_format = "0.00"
    book.save(tmp_path / "a.xlsx")
    assert open_file(tmp_path / "a.xlsx")[0].content == b"age,length\n1,10\n\n2,20\n"
