"""A sample's design record outlasts our three formats, and a visit to R or Stata's format."""

import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import biostat3 as b3
from biostat3 import DataError
from biostat3.files.writing import write_sample

FROZEN = Path(__file__).parent / "fixtures" / "recorded"
FORMATS = ["csv", "dta", "parquet"]
FROM_R = [
    "r-text.csv", "r-semicolons.csv", "r-table.txt", "r-unquoted.txt", "r-text.rds", "r-text.sav",
    "r-stata.dta", "r-stata.rds", "r-stata.csv",
]  # fmt: skip
FOLLOW_UP = {"exit": "t", "event": "död"}
DRAWS = {
    "nested": lambda cohort: b3.nested_case_control(cohort, **FOLLOW_UP, match="sex", seed=1),
    "case-cohort": lambda cohort: b3.case_cohort(cohort, event="död", size=8, strata="sex", seed=1),
    "counter-matched": lambda cohort: b3.counter_match(cohort, **FOLLOW_UP, by="sex", seed=1),
}


def drawn(design="nested"):
    row = np.arange(30)
    cohort = pd.DataFrame({"t": row + 0.5, "död": (row % 6 == 1) * 1, "sex": row // 4 % 2})
    return DRAWS[design](cohort)


@pytest.mark.parametrize("design", DRAWS)
@pytest.mark.parametrize("kind", FORMATS)
def test_the_record_comes_back_as_a_category(tmp_path, kind, design):
    sample = drawn(design)
    write_sample(sample, tmp_path / f"s.{kind}")
    back = b3.read(tmp_path / f"s.{kind}")
    assert b3.design_of(back) == b3.design_of(sample)
    assert list(back) == list(sample) and back.biostat3_design.dtype == "category"


@pytest.mark.parametrize("name", ["sample.dta", "r-stata.rds"])
def test_asking_for_codes_does_not_lose_the_record(name):
    assert b3.design_of(b3.read(FROZEN / name, labels=False)).cases == 5


@pytest.mark.parametrize("name", [*(f"sample.{kind}" for kind in FORMATS), *FROM_R])
def test_stored_records_still_open(name):
    """These files are frozen: never write them again."""
    sample = b3.read(FROZEN / name)
    record = b3.design_of(sample)
    assert (record.design, record.event, record.match) == ("nested case-control", ["död"], ["sex"])
    assert (record.cohort_size, record.cases, record.end, record.seed) == (30, 5, 29.5, 1)
    assert (record.rows, record.checksum) == (len(sample), sample.cohort_row.sum())


def test_a_record_that_another_program_cut_short_is_not_guessed_at():
    with pytest.raises(DataError, match="cut its text short"):
        b3.design_of(b3.read(FROZEN / "cut.sav"))


@pytest.mark.slow
def test_r_and_haven_hand_back_todays_record(tmp_path):
    rscript = shutil.which("Rscript")
    has_haven = "quit(status=!nzchar(system.file(package='haven')))"
    if not rscript or subprocess.run([rscript, "-e", has_haven], capture_output=True).returncode:
        pytest.skip("R with haven is not installed")
    sample = drawn("case-cohort")
    for name in ("sample.csv", "sample.dta"):
        write_sample(sample, tmp_path / name)
    utf8 = os.environ | {"LC_ALL": "C.UTF-8"}
    subprocess.run([rscript, FROZEN / "resave.R"], cwd=tmp_path, env=utf8, check=True)
    for name in FROM_R:
        back = b3.read(tmp_path / name)
        assert b3.design_of(back) == b3.design_of(sample), name
        weights = back.sort_values("cohort_row").design_weight.tolist()
        assert weights == pytest.approx(sample.sort_values("cohort_row").design_weight.tolist())


@pytest.mark.parametrize(
    ("name", "coefficient", "error"),
    [
        ("ncc-record-1.csv", 0.167054, 0.409673),
        ("ncc-fast-record-1.csv", 0.405465, 0.912871),
        ("case-cohort-record-1.dta", 0.360508, 0.411638),
        ("calibrated-record-1.parquet", 0.360508, 0.411167),
    ],
)
def test_stored_records_give_the_fit_that_their_sample_gave(name, coefficient, error):
    """These simulated samples are frozen: never write them again."""
    fit = b3.fit("exposure", b3.read(Path(__file__).parent / "fixtures" / name))
    assert [*fit.params, *fit.bse] == pytest.approx([coefficient, error], abs=1e-6)


def test_a_stored_record_says_that_its_seed_needs_the_fast_option():
    record = b3.design_of(b3.read(FROZEN.parent / "ncc-fast-record-1.csv"))
    assert record.fast and str(record).endswith("seed 1, with its fast option.")
