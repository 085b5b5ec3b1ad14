import gzip
import io
import zipfile

import openpyxl
import pandas as pd

from epigauge.data import limits


def test_a_huge_file_is_refused_unread(refusal, tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.MOST_BYTES + 1)
    assert "limit of 1,024 MB" in refusal(tmp_path / "huge.csv")


def test_files_that_unpack_to_too_much(refusal, monkeypatch):
    monkeypatch.setattr(limits, "MOST_BYTES", 2**20)
    monkeypatch.setattr(limits, "MOST_WORKBOOK_BYTES", 2**20)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * 2**21)
    parquet = pd.DataFrame({"note": ["x" * 2**21]}).to_parquet()
    for content in (packed.getvalue(), gzip.compress(b"0" * 2**21), parquet):
        assert "unpacked, it is larger than the limit" in refusal(content)


def test_a_sheet_with_one_far_cell(refusal, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["day", "cases"])
    book.active["XFD1000"] = 1
    book.save(tmp_path / "far.xlsx")
    assert "limit of 5,000,000 cells" in refusal(tmp_path / "far.xlsx")


def test_too_many_rows_or_columns(refusal, monkeypatch):
    monkeypatch.setattr(limits, "MOST_ROWS", 10)
    frame = pd.DataFrame({"day": range(11), "cases": 0})
    for source in (frame, frame.to_csv(), frame.to_parquet()):
        assert "limit of 10 rows" in refusal(source)
    assert "limit of 20,000 columns" in refusal("day" + ",x" * limits.MOST_COLUMNS + "\n")
