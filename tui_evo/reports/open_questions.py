"""How `reproduce open-questions` is shown."""

from evo_core.experiments import Row
from tui_evo import wording
from tui_evo.charts.spec import Chart, Layer, Points
from tui_evo.reports.printing import axis_for, show_table

_ROLES, _SHAPES = {"picked": "series", "marked": "extinction"}, {"random": "■", "ring": "o", "links": "+"}


def open_questions(tables: dict[str, list[Row]]) -> list[Chart]:
    rows, growths = tables["open_questions"], tables["open_questions_growth"]

    def cells(row: Row, *names: str) -> list[str]:
        return [wording.measured(row[name], row[name.removesuffix("_mean") + "_se"]) for name in names]

    show_table(
        ["web", "rule", "δg", "mean N", "Fano factor", "largest burst"],
        (
            [row["web"], row["extinction"], f"{row['dg']:g}", *cells(row, "n_mean", "fano", "largest")]
            for row in rows
        ),
    )
    show_table(
        ["web", "rule", "Fano factor's power of N", "largest burst's"],
        ([row["web"], row["extinction"], *cells(row, "fano_power", "largest_power")] for row in growths),
    )
    return [_against_size(rows, "fano", "Fano factor"), _against_size(rows, "largest", "Largest burst")]


def _against_size(rows: list[Row], name: str, title: str) -> Chart:
    layers: list[Layer] = []
    for rule, role in _ROLES.items():
        for web, shape in _SHAPES.items():
            own = [row for row in rows if (row["web"], row["extinction"]) == (web, rule)]
            label = rule if web == "random" else ""
            layers.append(
                Points([row["n_mean"] for row in own], [row[name] for row in own], role, label, shape)
            )
    sizes, values = ([row[column] for row in rows] for column in ("n_mean", name))
    return Chart(
        f"{title} (o ring, + links)",
        axis_for(sizes, "N", log=True),
        axis_for(values, title, log=True),
        layers,
    )
