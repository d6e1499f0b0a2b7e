import sys
import warnings
from pathlib import Path

from matplotlib import pyplot

from gallery import chen, geana, ours, roman, shah, valderrama

FOLDER = Path(__file__).parents[1] / "docs" / "images" / "gallery"
FIGURES = {
    f"{module.__name__.rpartition('.')[2]}_{draw.__name__}": draw
    for module in (chen, geana, shah, roman, valderrama, ours)
    for draw in module.FIGURES
}

if __name__ == "__main__":
    # The papers took their equations beyond the ranges at which we warn.
    warnings.simplefilter("ignore", UserWarning)
    for name in sys.argv[1:] or FIGURES:
        figure = FIGURES[name]()
        figure.savefig(FOLDER / f"{name}.png", dpi=80)
        pyplot.close(figure)
        print(name, flush=True)
