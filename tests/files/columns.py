import io
import zipfile

import xlsxwriter

from lastcall._files import Column

CUSTOMER = Column("customer", "--customer")
VALUE = Column("value", "--value")
PROBABILITY = Column("probability", "--probability")


def rows_of(table):
    columns = table.text(CUSTOMER), table.numbers(VALUE), table.probabilities(PROBABILITY)
    return list(zip(*columns, strict=True))


def sheet_with(rows, finish=None):
    """A workbook of these rows. A pair is a cell and its number format.

    `finish` gets the sheet and the workbook, to add whatever else they should have.
    """
    file = io.BytesIO()
    with xlsxwriter.Workbook(file) as book:
        sheet = book.add_worksheet("Data")
        for number, row in enumerate(rows):
            for at, cell in enumerate(row):
                content, code = cell if isinstance(cell, tuple) else (cell, "General")
                sheet.write(number, at, content, book.add_format({"num_format": code}))
        if finish:
            finish(sheet, book)
    return file.getvalue()


def zipped(parts):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return file.getvalue()


def edited(workbook, changes):
    """The workbook with some of its XML replaced."""
    with zipfile.ZipFile(io.BytesIO(workbook)) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    for old, new in changes.items():
        assert any(old in part for part in parts.values())
        parts = {name: part.replace(old, new) for name, part in parts.items()}
    return zipped(parts)
