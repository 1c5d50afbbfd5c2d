"""The README.txt of a folder that `tui-evo reproduce` writes to.

Such a folder may hold the files of several commands, with different seeds and from different releases, among
files of the user's own. So the text is made from what is found in the folder.
"""

from pathlib import Path

from evo_core.experiments.studies.csv_files import FILES_BY_EXPERIMENT
from evo_core.experiments.sweeps.design import DESIGN_FILE
from evo_core.model.parameters import DECLARATIONS, MAIN_NAMES, MODEL_NAMES
from evo_core.model.published import CITATION
from evo_core.storage.columns import CsvFile
from evo_core.storage.readme import README, THE_MODEL, Readme, as_written, first_rows_of, write_readme
from evo_core.storage.snapshots.layout import RUN_JSON

_SPARE_NAME = "README-reproduce.txt"
_FIGURE_SUFFIXES = (".png", ".svg", ".pdf")


def explain_reproduction(folder: Path) -> None:
    """Write the README.txt that explains every experiment whose files are now in `folder`."""
    found = {
        experiment: files
        for experiment, declared in FILES_BY_EXPERIMENT.items()
        if (files := [as_written(file, folder) for file in declared if _was_written_by_us(file, folder)])
    }
    if not found:
        return
    all_files = [file for files in found.values() for file in files]
    readme = Readme("Experiments on the Head-Rodgers model")
    readme.paragraph(
        'This folder holds the results of "tui-evo reproduce", which simulates how species are born and die '
        f"out, and what becomes of their number, N. {THE_MODEL}"
    )
    readme.paragraph(
        f"Open {all_files[0].name} first. Each experiment is explained under the command that repeats it."
    )
    readme.paragraph(
        "Where a file has a column status, trust a mean and its error only if the status is steady. "
        f"The paper that is meant below is {CITATION}"
    )
    column_names = {name for file in all_files for name in file.header}
    parameters = [name for name in MODEL_NAMES if name in MAIN_NAMES or name in column_names]
    readme.heading("The parameters")
    readme.paragraph(
        "Each experiment sets its own values, which are given with its files or in their columns."
    )
    readme.terms({name: DECLARATIONS[name].help for name in parameters})
    for experiment, files in found.items():
        _add_experiment(readme, folder, experiment, files)

    has_another_subject = any((folder / name).exists() for name in (RUN_JSON, DESIGN_FILE))
    write_readme(folder, readme, names=[_SPARE_NAME] if has_another_subject else [README, _SPARE_NAME])


def _add_experiment(readme: Readme, folder: Path, experiment: str, files: list[CsvFile]) -> None:
    seed = _seed_in(folder / files[0].name)
    readme.heading(f"tui-evo reproduce {experiment}" + (f" --seed {seed}" if seed else ""))
    for file in files:
        readme.csv_file(file)
    figures = [
        experiment + suffix for suffix in _FIGURE_SUFFIXES if (folder / (experiment + suffix)).is_file()
    ]
    if figures:
        readme.paragraph(
            f"{', '.join(figures)}: this experiment's charts. A figure's caption gives its seed, which "
            "differs from the seed above if the figure is left from an earlier command."
        )


def _was_written_by_us(file: CsvFile, folder: Path) -> bool:
    """Whether `folder` has this file, and not just a file of the user's that has the same name."""
    headers = first_rows_of(folder / file.name, count=1)
    return any("seed" in header and set(header) <= set(file.header) for header in headers)


def _seed_in(path: Path) -> str:
    """The seed in the first row of one of our files, or "" if there is none."""
    with_first_row = first_rows_of(path, count=2)
    seed = dict(zip(*with_first_row, strict=False)).get("seed", "")
    return seed if seed.isascii() and seed.isdigit() else ""
