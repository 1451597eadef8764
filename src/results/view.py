"""Opens @file@ on a useful view: paraview --script=view-@stem@.py"""

import inspect
from pathlib import Path

from paraview import simple

# Each block is coloured by the first of these that it has, or else by its own first array.
ARRAYS = [
    "flux_error",
    "error",
    "pressure_difference",
    "pressure_change",
    "temperature",
    "concentration",
    "head",
    "pressure",
    "permeability",
    "time",
    "kx",
]

path = Path(inspect.getfile(lambda: None)).resolve().with_name("@file@")
reader = simple.OpenDataFile(str(path))
view = simple.GetActiveViewOrCreate("RenderView")
scene = simple.GetAnimationScene()
scene.UpdateAnimationUsingDataTimeSteps()
scene.GoToLast()
reader.UpdatePipeline(view.ViewTime)
whole = reader.GetDataInformation()
low, high = whole.GetBounds()[::2], whole.GetBounds()[1::2]
is_3d = all(a < b for a, b in zip(low, high, strict=True))
ranges: dict[str, list[float]] = {}


def show(source: "simple.proxy.Proxy") -> None:
    source.UpdatePipeline(view.ViewTime)
    display = simple.Show(source, view)
    display.LineWidth = 3
    own = [("POINTS", name) for name in source.PointData.keys()] + [("CELLS", name) for name in source.CellData.keys()]
    own.sort(key=lambda array: ARRAYS.index(array[1]) if array[1] in ARRAYS else len(ARRAYS))
    if own:
        simple.ColorBy(display, own[0])
        display.SetScalarBarVisibility(view, True)
        site, name = own[0]
        ranges.setdefault(name, []).extend((source.PointData if site == "POINTS" else source.CellData)[name].GetRange())


simple.Show(simple.Outline(Input=reader, registrationName="outline"), view)
hierarchy = whole.DataInformation.GetHierarchy()
if hierarchy is None:
    show(reader)
for node in hierarchy.GetChildNodes(0, False) if hierarchy else []:
    name = hierarchy.GetNodeName(node)
    block = simple.ExtractBlock(Input=reader, Selectors=[hierarchy.GetNodePath(node)], registrationName=name)
    if is_3d and name == "matrix":
        # The rock would hide the fractures, so only a section of it is shown.
        block = simple.Slice(Input=block, registrationName="section")
        block.SliceType.Normal = [0, 1, 0]
        block.SliceType.Origin = [0.487 * a + 0.513 * b for a, b in zip(low, high, strict=True)]
    if not (is_3d and name == "boundary"):
        show(block)
for name, ends in ranges.items():
    colours = simple.GetColorTransferFunction(name)
    if name == "flux_error" and max(ends) > 0:
        colours.RescaleTransferFunction(1e-4 * max(ends), max(ends))
        colours.MapControlPointsToLogSpace()
        colours.UseLogScale = 1
    else:
        colours.RescaleTransferFunction(min(ends), max(ends))
simple.SetActiveSource(None)
view.CameraFocalPoint = [0, 0, 0]
view.CameraPosition, view.CameraViewUp = ([0.45, -0.78, 0.43], [0, 0, 1]) if is_3d else ([0, 0, 1], [0, 1, 0])
view.ResetCamera()
