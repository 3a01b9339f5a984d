"""Writes test/fixtures/data-sets: small tables as pyarrow, pandas, datasets and two workbook writers save them."""

import datetime as dt
import io
import json
import random
import re
import shutil
import zipfile
from decimal import Decimal
from pathlib import Path

import datasets
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.feather as feather
import pyarrow.parquet as pq
from openpyxl.chart import BarChart, Reference
from openpyxl.utils.datetime import CALENDAR_MAC_1904

OUT = Path(__file__).parent.parent / "fixtures" / "data-sets"
PNG = b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR"

ROWS = [
    {"question": "Café, or “tea”? 😊", "answer": ' Both; say "please".\nThen wait.', "aliases": ["it's", "b"], "id": 1},
    {"question": "1+1=", "answer": "2", "aliases": ["two"], "id": 2},
    {"question": "<a> & \\frac{1}{2}", "answer": "007", "aliases": ["\\frac12", "a\nb", "\"'"], "id": 3},
]
for row in ROWS:
    row["choices"] = {"text": [row["question"], "no"], "label": ["A", "B"]}
    row["votes"] = [{"answer": alias, "worker": index} for index, alias in enumerate(row["aliases"])]


def write_ipc(table, name, new=pa.ipc.new_stream, **options):
    with new(OUT / name, table.schema, options=pa.ipc.IpcWriteOptions(**options)) as writer:
        writer.write_table(table, max_chunksize=2)


def same_rows():
    """One table in every format. plain.jsonl is what the others must equal."""
    (OUT / "same").mkdir()
    frame, table = pd.DataFrame(ROWS), pa.Table.from_pylist(ROWS)
    frame.to_json(OUT / "plain.jsonl", orient="records", lines=True)
    gzip = {"method": "gzip", "mtime": 0}
    frame.to_json(OUT / "same/pandas.jsonl.gz", orient="records", lines=True, compression=gzip)
    frame.to_csv(OUT / "same/pandas.csv.gz", compression=gzip)
    table.to_pandas().to_csv(OUT / "same/numpy-cells.csv", index=False)
    frame.to_excel(OUT / "same/pandas.xlsx", engine="openpyxl")
    with pd.ExcelWriter(OUT / "same/title.xlsx", engine="openpyxl") as book:
        pd.DataFrame({"About": ["Three questions"]}).to_excel(book, sheet_name="Notes", index=False)
        frame.to_excel(book, sheet_name="Data", startrow=3, startcol=1, index=False)
        book.sheets["Data"]["A1"] = "Questions, first draft"
        book.sheets["Data"].merge_cells("A1:D2")
        frame.head(1).to_excel(book, sheet_name="Old", index=False)
        book.sheets["Old"].sheet_state = "hidden"
        chart = BarChart()
        chart.add_data(Reference(book.sheets["Data"], min_col=5, min_row=5, max_row=7))
        book.book.create_chartsheet("Chart", 0).add_chart(chart)
    frame.astype({"answer": "category"}).to_parquet(OUT / "same/pandas.parquet")
    for codec in ["zstd", "gzip", "brotli", "lz4", "none"]:
        pq.write_table(table, OUT / f"same/{codec}.parquet", compression=codec, row_group_size=2, store_schema=False)
    pq.write_table(table, OUT / "same/pages-v2.parquet", data_page_version="2.0", use_dictionary=False)
    frame.astype({"answer": "category"}).to_feather(OUT / "same/pandas.feather")
    feather.write_feather(table, OUT / "same/zstd.feather", compression="zstd", chunksize=2)
    write_ipc(table, "same/file.arrow", pa.ipc.new_file)
    write_ipc(table, "same/zstd-stream.arrow", compression="zstd")
    data = datasets.Dataset.from_list([{**row, "image": {"bytes": PNG, "path": None}} for row in ROWS])
    data = data.cast_column("image", datasets.Image())
    data.to_parquet(OUT / "same/datasets.parquet")
    data.save_to_disk(OUT / "same/saved", num_shards=2)
    with pd.ExcelWriter(OUT / "splits.xlsx", engine="openpyxl") as book:
        for split in ["train", "test"]:
            frame.to_excel(book, sheet_name=split, index=False)


def typed():
    """A column of each type, and the text that Python gives each value."""
    texts, columns = {}, {}

    def add(name, values, kind, text=str):
        columns[name] = pa.array(values, kind)
        texts[name] = [text(value) for value in values]

    add("int64", [2**63 - 1, -(2**53) - 1], pa.int64())
    add("uint64", [2**64 - 1, 0], pa.uint64())
    add("uint32", [2**32 - 1, 0], pa.uint32())
    add("int8", [-128, 7], pa.int8())
    add("float16", np.array([0.1, -2.5], np.float16), pa.float16())
    add("float32", np.array([0.1, 1234.567], np.float32), pa.float32())
    add("float64", [0.1 + 0.2, 6.022e23], pa.float64())
    add("decimal", [Decimal("1.50"), Decimal("-0.05")], pa.decimal128(5, 2))
    add("long_decimal", [Decimal("12345678901234567890.123456789"), Decimal("-1.000000001")], pa.decimal128(38, 9))
    add("date", [dt.date(1944, 6, 6), dt.date(2024, 2, 29)], pa.date32())
    moments = [dt.datetime(1944, 6, 6, 6, 30), dt.datetime(2024, 2, 29, 23, 59, 59, 123456)]
    add("timestamp", moments, pa.timestamp("ns"))
    add("zoned", [moment.replace(tzinfo=dt.UTC) for moment in moments], pa.timestamp("us", "UTC"))
    add("midnight", [dt.datetime(1944, 6, 6), dt.datetime(2024, 2, 29)], pa.timestamp("ms"), lambda at: str(at.date()))
    add("time", [moment.time() for moment in moments], pa.time64("us"))
    add("flag", [True, False], pa.bool_(), json.dumps)
    add("category", ["b", "a"], pa.dictionary(pa.int8(), pa.string()))
    add("large", ["", " é"], pa.large_string())
    add("view", ["short", "longer than twelve bytes"], pa.string_view())
    add("bytes", [b"text", "é".encode()], pa.binary(), bytes.decode)
    add("json", ['"a"', "4"], pa.json_(), lambda text: str(json.loads(text)))
    nested = pa.struct([("scores", pa.list_(pa.float32())), ("prices", pa.map_(pa.string(), pa.decimal128(4, 1)))])
    columns["nested"] = pa.array([{"scores": [0.1, 0.7], "prices": [("tea", Decimal("2.0"))]}] * 2, nested)
    texts["nested.scores.1"], texts["nested.prices.tea"] = ["0.7"] * 2, ["2.0"] * 2
    columns["null"] = pa.array(["a", None])
    columns["nan"] = pa.array([1.0, float("nan")])
    columns["image"] = pa.array([PNG, PNG])
    columns["duration"] = pa.array([dt.timedelta(hours=1)] * 2)
    table = pa.table(columns)
    pq.write_table(table, OUT / "typed.parquet")
    pq.write_table(
        table.select(["decimal", "timestamp"]),
        OUT / "typed-spark.parquet",
        store_decimal_as_integer=True,
        use_deprecated_int96_timestamps=True,
    )
    feather.write_feather(table, OUT / "typed.feather")

    rng = np.random.default_rng(1)
    floats = {
        "float16": rng.integers(1, 0x7C00, 300).astype(np.uint16).view(np.float16),
        "float32": rng.integers(1, 0x7F800000, 300).astype(np.uint32).view(np.float32),
    }
    pq.write_table(pa.table(floats), OUT / "floats.parquet")
    shortest = {name: " ".join(map(str, values)) for name, values in floats.items()}
    (OUT / "typed.json").write_text(json.dumps({"texts": texts, "floats": shortest}, indent=1) + "\n")


def patched(book, name, replacements):
    """openpyxl computes nothing, so a formula's result is put into the XML as Excel would store it."""
    saved = io.BytesIO()
    book.save(saved)
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(OUT / name, "w", zipfile.ZIP_DEFLATED) as target:
        for part in source.namelist():
            xml = source.read(part).decode()
            for pattern, replacement in replacements:
                xml = re.sub(pattern, replacement, xml)
            target.writestr(part, xml)


def workbook_cells():
    cells = {
        "date": (dt.date(1944, 6, 6), "mm-dd-yy"),
        "long_date": (dt.date(2024, 2, 29), "[$-F800]dddd\\,\\ mmmm\\ dd\\,\\ yyyy"),
        "early_date": (dt.date(1900, 1, 15), "yyyy-mm-dd"),
        "month": (dt.date(1944, 6, 1), "mmm-yy"),
        "moment": (dt.datetime(2024, 2, 29, 10, 30, 1), "m/d/yy h:mm"),
        "time": (dt.time(10, 30), "h:mm"),
        "elapsed": (dt.timedelta(hours=26, seconds=5), "[h]:mm:ss"),
        "percent": (0.07, "0%"),
        "fine_percent": (0.12345, "0.0%"),
        "percent_sign": (7, '0"%"'),
        "money": (1250.5, '"$"#,##0.00'),
        "padded": (501, "00000"),
        "flag": (True, "General"),
        "empty": (None, "0%"),
        "sum": ("=0.1+0.2", "General"),
        "blank_result": ('=""', "General"),
        "no_result": ("=1+1", "General"),
        "error": ("#DIV/0!", "General"),
        "no_year": (dt.date(2024, 1, 2), "d-mmm"),
        "long": (12345678901234567890, "General"),
    }
    results = [
        (r"(<f>0.1\+0.2</f>)<v ?/>|(<f>0.1\+0.2</f>)<v></v>", r"\1\2<v>0.30000000000000004</v>"),
        (r'><f>""</f>', ' t="str"><f>""</f>'),
        ('date1904="1"', 'date1904="true"'),
    ]
    for name, epoch in [("cells.xlsx", None), ("cells-1904.xlsx", CALENDAR_MAC_1904)]:
        book = openpyxl.Workbook()
        book.epoch = epoch or book.epoch
        for column, (title, (value, number_format)) in enumerate(cells.items(), 1):
            book.active.cell(1, column, title)
            book.active.cell(2, column, value).number_format = number_format
        patched(book, name, results)
    groups = pd.DataFrame({"prompt": ["p", "p", "q"], "sample": [0, 1, 0], "text": ["a", "b", "c"]})
    groups.set_index(["prompt", "sample"]).to_excel(OUT / "merged.xlsx", engine="openpyxl")
    book = openpyxl.Workbook()
    book.active["A1"], book.active["A2"], book.active["XFD1048576"] = "text", "a", "stray"
    book.save(OUT / "stray.xlsx")


def xlsxwriter_cells():
    """XlsxWriter stores a zero for a formula's result, and cuts a long text. A spreadsheet program drops the flag."""
    frame = pd.DataFrame({"sum": ["=1+1"], "zero": [0], "story": ["a" * 40_000]})
    frame.to_excel(OUT / "xlsxwriter.xlsx", engine="xlsxwriter", index=False)
    book = openpyxl.Workbook()
    book.active["A1"], book.active["A2"] = "difference", "=1-1"
    patched(book, "calculated.xlsx", [(' fullCalcOnLoad="1"', ""), ("<v ?/>|<v></v>", "<v>0</v>")])


def large():
    """Small files that unpack to much."""
    texts = pa.table({"text": ["a" * 1_000_000] * 210, "id": range(210)})
    options = {"compression": "zstd", "write_statistics": False}
    pq.write_table(texts, OUT / "large.parquet", use_dictionary=False, write_batch_size=10, **options)
    pq.write_table(texts, OUT / "large-dictionary.parquet", **options)
    feather.write_feather(texts, OUT / "large.feather", compression="zstd")
    pq.write_table(pa.table({"text": ["a"] * 1_000_001}), OUT / "many.parquet", **options)
    # Several LZ4 blocks, of which the later ones copy from the earlier.
    words = random.Random(1).choices(["alpha", "beta", "gamma", "delta"], k=200)
    feather.write_feather(pa.table({"text": [f"{row} {' '.join(words)}" for row in range(150)]}), OUT / "blocks.feather")


shutil.rmtree(OUT, ignore_errors=True)
OUT.mkdir()
same_rows()
typed()
workbook_cells()
xlsxwriter_cells()
large()
