"""Draws the picture of docs/tutorial-site.md in ParaView (Debian: paraview python3-paraview xvfb xauth).

fissura solve fixtures/site/site.toml -o site
xvfb-run -a pvbatch tools/site_picture.py site/solution.vtm docs/images/site.png
"""

import sys

from paraview import simple

# The rock south of this northing is cut away.
CUT = 6000760


def main(solution: str, picture: str) -> None:
    view = simple.CreateView("RenderView")
    view.ViewSize = [1200, 760]
    view.UseColorPaletteForBackground = view.OrientationAxesVisibility = 0
    view.Background = [1, 1, 1]
    blocks = simple.OpenDataFile(solution)
    matrix, fractures, wells = (
        simple.ExtractBlock(blocks, Selectors=[f"/Root/{name}"]) for name in ("matrix", "fractures", "wells")
    )
    back = simple.Clip(matrix, Invert=0)
    back.ClipType.Origin, back.ClipType.Normal = [0, CUT, 0], [0, 1, 0]
    for part, opacity in [(back, 1), (fractures, 0.4)]:
        display = simple.Show(part, view, Ambient=0.35, Diffuse=0.75, Opacity=opacity)
        simple.ColorBy(display, ("POINTS", "head"))
    tubes = simple.Tube(simple.ExtractSurface(wells), Radius=9, NumberofSides=16)
    simple.Show(tubes, view, ColorArrayName=["POINTS", ""], DiffuseColor=[1, 0.05, 0.05])
    simple.Show(simple.Outline(matrix), view, AmbientColor=[0.3] * 3, DiffuseColor=[0.3] * 3)

    colours = simple.GetColorTransferFunction("head")
    colours.ApplyPreset("Viridis (matplotlib)", True)
    colours.RescaleTransferFunction(40, 180)
    colours.NumberOfTableValues = 28
    legend = simple.GetScalarBar(colours, view)
    legend.Visibility, legend.Title, legend.ComponentTitle = 1, "head (m)", ""
    legend.TitleColor = legend.LabelColor = [0, 0, 0]
    legend.RangeLabelFormat = "%g"
    legend.WindowLocation, legend.Position, legend.ScalarBarLength = "Any Location", [0.9, 0.15], 0.7
    simple.Render(view)
    view.CameraPosition = [501900, 5998750, 650]
    view.CameraFocalPoint, view.CameraViewUp = [500560, 6000500, -170], [0, 0, 1]
    simple.SaveScreenshot(picture, view)


if __name__ == "__main__":
    main(*sys.argv[1:])
