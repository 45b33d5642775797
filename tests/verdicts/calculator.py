"""Euro NCAP's own calculator, run as a manufacturer would: a workbook of colours in, and a workbook of points out.

It needs an environment of its own. Run as a script with that environment's Python, it reads cells as JSON and prints
what the calculator makes of them.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

SHEETS = ("FC - Car & PTW pred.", "FC - Ped & Cyc pred.")


def number(cell):
    return round(100 * cell) if isinstance(cell, int | float) else int(cell.split()[0])


def fill(book, colours):
    """Every cell of the protocol that we give no colour is red. Whatever may warn or brake is said to brake."""
    for row in book["Input parameters"].iter_rows(min_row=2):
        row[6].value = "VTA" if str(row[5].value).startswith("Prediction") else row[6].value
    for name in (name for name in book.sheetnames if "robust" in name):  # no robustness layer is claimed
        for row in book[name].iter_rows(min_row=2, min_col=3):
            for cell in row:
                if cell.value is None and hasattr(cell, "column_letter"):  # a merged cell has none
                    cell.value = "NO"
    for sheet in map(book.__getitem__, SHEETS):
        for row in sheet.iter_rows():
            first = str(row[0].value)
            if first[0] == "C":
                test, headings = first, sheet[row[0].row + 1]
                function = next((cell.column - 1 for cell in row if cell.value == "Function"), None)
            elif first.endswith("km/h"):
                if function:
                    row[function].value = "AEB"
                for cell, heading in zip(row, headings, strict=True):
                    if heading.value is not None and not isinstance(cell.value, str):
                        cell.value = colours.get((test, number(first), number(heading.value)), "red").capitalize()


def points(cells):
    import openpyxl

    with tempfile.TemporaryDirectory() as folder:

        def run(*words):
            command = [Path(sys.executable).with_name("euroncap_rating_2026"), "crash_avoidance", *words]
            subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)

        run("generate-template")
        book = openpyxl.load_workbook(Path(folder, "ca_template.xlsx"))
        fill(book, {tuple(cell[:3]): cell[3] for cell in cells})
        book.save(Path(folder, "ca_template.xlsx"))
        run("preprocess", "-i", "ca_template.xlsx", "-o", ".")
        run("compute-score", "-i", "ca_preprocessed_template.xlsx", "-o", ".")
        found, test = {}, None
        for *_, name, layer, score, _ in openpyxl.load_workbook(next(Path(folder).glob("*report.xlsx")))[
            "Scenario Scores"
        ].values:
            test = name or test
            found[f"{test} {layer}"] = score
        return found


def bands(contacts):
    from euroncap_rating_2026.common import PredictionColor
    from euroncap_rating_2026.crash_avoidance.matrix_processing import ComputedTestPoint, TestPoint

    def colour(test, speed, value):
        given = {"VUT speed": f"{speed} km/h", "Function": "AEB", "Target speed": f"{20 if speed > 60 else 15} km/h"}
        point = TestPoint(0 if speed <= 60 else 9, 0, PredictionColor.GREEN, attributes=given)
        return ComputedTestPoint(point, test, value).measured_color.name.lower()

    return [colour(*contact) for contact in contacts]


if __name__ == "__main__":
    print(json.dumps({"points": points, "bands": bands}[sys.argv[1]](json.load(sys.stdin))))
