"""Draws the picture of docs/tutorial-paraview.md in ParaView (Debian: paraview python3-paraview xvfb xauth).

fissura solve fixtures/drain-and-barrier.toml
xvfb-run -a pvbatch tools/picture.py results/drain-and-barrier/solution.vtm docs/images/jump.png
"""

import sys

from paraview import simple


def main(solution: str, picture: str) -> None:
    view = simple.CreateView("RenderView")
    view.ViewSize = [1200, 560]
    view.UseColorPaletteForBackground = view.OrientationAxesVisibility = 0
    view.Background = [1, 1, 1]
    blocks = simple.OpenDataFile(solution)
    matrix, fractures = (simple.ExtractBlock(blocks, Selectors=[f"/Root/{name}"]) for name in ("matrix", "fractures"))
    # The front of the block is cut away, to show the fractures inside.
    back = simple.Clip(matrix, Invert=0)
    back.ClipType.Origin, back.ClipType.Normal = [0, 50, 0], [0, 1, 0]
    for part, style in [(back, "Surface"), (fractures, "Surface With Edges")]:
        display = simple.Show(part, view, Representation=style, EdgeColor=[0.25] * 3, Ambient=0.25, Diffuse=0.8)
        simple.ColorBy(display, ("POINTS", "pressure"))
    simple.Show(simple.Outline(matrix), view, AmbientColor=[0.3] * 3, DiffuseColor=[0.3] * 3)

    colours = simple.GetColorTransferFunction("pressure")
    colours.ApplyPreset("Viridis (matplotlib)", True)
    colours.RescaleTransferFunction(1e5, 2e5)
    colours.NumberOfTableValues = 25
    legend = simple.GetScalarBar(colours, view)
    legend.Visibility, legend.Title, legend.ComponentTitle = 1, "pressure (Pa)", ""
    legend.TitleColor = legend.LabelColor = [0, 0, 0]
    legend.WindowLocation, legend.Position, legend.ScalarBarLength = "Any Location", [0.9, 0.15], 0.7
    simple.Render(view)
    view.CameraPosition, view.CameraFocalPoint, view.CameraViewUp = [30, -205, 165], [106, 45, 22], [0, 0, 1]
    simple.SaveScreenshot(picture, view)


if __name__ == "__main__":
    main(*sys.argv[1:])
