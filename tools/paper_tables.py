"""Reproduces tables 1 to 3 of the paper, and prints them beside its figures.

python tools/paper_tables.py [--work DIR] [--levels N]
"""

import argparse
from pathlib import Path

from common import FIXTURES, Summary, fissura, markdown, tetrahedral

CUBES = [8, 16, 32, 64, 128]
# Sizes that give about as many tetrahedra as the paper's meshes 6, 7, 8, 10 and 11.
SIZES = [0.19, 0.08, 0.036, 0.0215, 0.0125]
PAPER_CELLS = [512, 4096, 32768, 262144, 2097152, 1337, 10706, 100782, 428538, 2027449]
PAPER_UNKNOWNS = {
    "vag-fe": [1949, 11701, 79205, 578245, 4408709, 2514, 15765, 131204, 533442, 2452416],
    "hfv": [2776, 19248, 142432, 1093824, 8569216, 4943, 35520, 317367, 1324614, 6193783],
}
# The errors of solution, gradient and jump on those meshes, as printed by Brenner, Hennicker, Masson
# and Samier. In one row (anisotropic, VAG, mesh 4) its columns are put back in order.
PAPER_ERRORS = {
    ("isotropic", "vag-fe"): """5.78e-3 1.74e-2 8.99e-3, 1.53e-3 4.44e-3 2.53e-3, 3.92e-4 1.14e-3 6.72e-4,
        9.89e-5 2.91e-4 1.73e-4, 2.48e-5 7.40e-5 4.40e-5, 2.01e-2 0.14 2.25e-2, 5.78e-3 7.09e-2 7.03e-3,
        1.44e-3 3.52e-2 1.81e-3, 5.60e-4 2.19e-2 7.36e-4, 1.92e-4 1.31e-2 2.58e-4""",
    ("isotropic", "hfv"): """1.34e-2 4.3e-2 2.15e-2, 3.49e-3 1.24e-2 5.44e-3, 8.91e-4 3.41e-3 1.38e-3,
        2.25e-4 9.15e-4 3.47e-4, 5.65e-5 2.42e-4 8.69e-5, 1.01e-2 0.11 1.74e-2, 2.74e-3 5.87e-2 5.24e-3,
        6.07e-4 2.75e-2 1.17e-3, 2.22e-4 1.68e-2 4.37e-4, 7.73e-5 9.87e-3 1.58e-4""",
    ("anisotropic", "vag-fe"): """8.78e-3 1.98e-2 8.69e-3, 2.37e-3 4.97e-3 2.34e-3, 6.15e-4 1.24e-3 6.06e-4,
        1.57e-4 3.11e-4 -, 3.95e-5 7.78e-5 3.89e-5, 2.73e-2 0.13 2.70e-2, 7.05e-3 6.76e-2 6.98e-3,
        2.56e-3 3.92e-2 2.53e-3, 9.26e-4 2.22e-2 9.14e-4, 3.10e-4 1.36e-2 3.07e-4""",
    ("anisotropic", "vag-cv"): """9.09e-3 2.01e-2 9.06e-3, 2.46e-3 5.06e-3 2.44e-3, 6.37e-4 1.27e-3 6.34e-4,
        1.62e-4 3.17e-4 1.61e-4, 4.09e-5 7.93e-5 4.07e-5, 2.75e-2 0.13 2.73e-2, 7.14e-3 6.76e-2 7.10e-3,
        2.60e-3 3.92e-2 2.58e-3, 9.40e-4 2.22e-2 9.33e-4, 3.15e-4 1.36e-2 3.13e-4""",
    ("anisotropic", "hfv"): """2.64e-2 4.89e-2 3.35e-2, 7.02e-3 1.43e-2 8.30e-3, 1.81e-3 3.96e-3 2.07e-3,
        4.60e-4 1.07e-3 5.19e-4, 1.16e-4 2.86e-4 1.30e-4, 1.77e-2 0.14 1.79e-2, 4.86e-3 7.13e-2 4.75e-3,
        1.28e-3 3.63e-2 1.21e-3, 4.75e-4 2.16e-2 4.68e-4, 1.65e-4 1.28e-2 1.58e-4""",
}


def row(run: Summary, mesh: int, printed: str) -> list[str]:
    def short(value: float) -> str:
        return f"{value:.2e}".replace("e-0", "e-")

    norms = ["centre_sol", "centre_grad", "centre_jump"]
    theirs = printed.split(",")[mesh].split()
    errors = [f"{short(run['errors'][norm])} ({paper})" for norm, paper in zip(norms, theirs, strict=True)]
    orders = ", ".join(f"{run['orders'][norm]:.2f}" for norm in norms if run["orders"][norm] is not None)
    iterations = str(run["iterations"] or "direct")
    return [f"{'hex' if mesh < len(CUBES) else 'tet'} {run['cells']:,}", *errors, orders, iterations]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--work", type=Path, default=Path("results/paper"))
    parser.add_argument("--levels", type=int, default=len(CUBES), help="how many meshes of each kind")
    arguments = parser.parse_args()
    work, levels = arguments.work, arguments.levels
    work.mkdir(parents=True, exist_ok=True)
    (work / "case.toml").write_text(tetrahedral((FIXTURES / "four-fractures-isotropic.toml").read_text()))
    meshes = [work / f"{size}.msh" for size in SIZES[:levels]]
    for size, mesh in zip(SIZES, meshes, strict=False):
        fissura("mesh", work / "case.toml", "--mesher", "gmsh", "--size", size, "--binary", "-o", mesh)

    families: list[list[object]] = [["--levels", ",".join(map(str, CUBES[:levels]))], ["--meshes", *meshes]]
    places = [*range(levels), *range(len(CUBES), len(CUBES) + levels)]
    studies = {}
    for (case, scheme), printed in PAPER_ERRORS.items():
        command = ["verify", f"four-fractures-{case}", "--scheme", scheme, "-o", work / "report"]
        studies[scheme] = [run for family in families for run in fissura(*command, *family)["runs"]]
        rows = [row(run, mesh, printed) for run, mesh in zip(studies[scheme], places, strict=True)]
        header = ["Cells", "centre_sol", "centre_grad", "centre_jump", "Orders", "Iterations"]
        print(f"### {case.capitalize()}, {scheme.upper()}\n\n{markdown(header, rows)}\n", flush=True)
    rows = [
        [f"{studies['hfv'][k]['cells']:,} ({PAPER_CELLS[mesh]:,})"]
        + [f"{studies[scheme][k]['unknowns']:,} ({counts[mesh]:,})" for scheme, counts in PAPER_UNKNOWNS.items()]
        for k, mesh in enumerate(places)
    ]
    print(f"### Unknowns\n\n{markdown(['Cells', 'VAG', 'HFV'], rows)}")


if __name__ == "__main__":
    main()
