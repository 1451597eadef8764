"""Runs OpenGeoSys: on our exports, and as lean as it can be on the two-fracture case."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyvista
import vtk
from numpy.typing import NDArray
from vtk.util.numpy_support import numpy_to_vtk, numpy_to_vtkIdTypeArray, vtk_to_numpy

OGS = Path(sys.executable).with_name("ogs")

# The matrix has permeability 1, and so do the fractures once it is multiplied by their aperture.
PROJECT = """<?xml version="1.0"?>
<OpenGeoSysProject>
  <meshes><mesh>domain.vtu</mesh><mesh>inlet.vtu</mesh><mesh>outlet.vtu</mesh></meshes>
  <processes><process>
    <name>flow</name><type>STEADY_STATE_DIFFUSION</type><integration_order>2</integration_order>
    <process_variables><process_variable>pressure</process_variable></process_variables>
    <secondary_variables><secondary_variable internal_name="darcy_velocity" output_name="v"/></secondary_variables>
  </process></processes>
  <media><medium id="0"><phases/><properties>
    <property><name>diffusion</name><type>Constant</type><value>1</value></property>
    <property><name>reference_temperature</name><type>Constant</type><value>293</value></property>
  </properties></medium></media>
  <time_loop>
    <processes><process ref="flow">
      <nonlinear_solver>picard</nonlinear_solver>
      <convergence_criterion><type>DeltaX</type><norm_type>NORM2</norm_type><abstol>1e20</abstol></convergence_criterion>
      <time_discretization><type>BackwardEuler</type></time_discretization>
      <time_stepping><type>SingleStep</type></time_stepping>
    </process></processes>
    <output><type>VTK</type><prefix>result</prefix><compress_output>false</compress_output>
      <variables><variable>pressure</variable></variables></output>
  </time_loop>
  <parameters>
    <parameter><name>zero</name><type>Constant</type><value>0</value></parameter>
    <parameter><name>one</name><type>Constant</type><value>1</value></parameter>
  </parameters>
  <process_variables><process_variable>
    <name>pressure</name><components>1</components><order>1</order><initial_condition>zero</initial_condition>
    <boundary_conditions>
      <boundary_condition><mesh>inlet</mesh><type>Dirichlet</type><parameter>one</parameter></boundary_condition>
      <boundary_condition><mesh>outlet</mesh><type>Dirichlet</type><parameter>zero</parameter></boundary_condition>
    </boundary_conditions>
  </process_variable></process_variables>
  <nonlinear_solvers><nonlinear_solver>
    <name>picard</name><type>Picard</type><max_iter>2</max_iter><linear_solver>cg</linear_solver>
  </nonlinear_solver></nonlinear_solvers>
  <linear_solvers><linear_solver><name>cg</name><eigen>
    <solver_type>CG</solver_type><precon_type>DIAGONAL</precon_type>
    <max_iteration_step>100000</max_iteration_step><error_tolerance>1e-10</error_tolerance>
  </eigen></linear_solver></linear_solvers>
</OpenGeoSysProject>
"""


def run_ogs(project: Path | str) -> pyvista.DataObject:
    """Runs one of our projects, and returns its last result."""
    folder = Path(project).parent
    result = subprocess.run([OGS, project, "-o", folder], capture_output=True, text=True, check=False)
    if result.returncode != 0:
        raise RuntimeError(result.stdout[-2000:] + result.stderr)
    return pyvista.read(folder / pyvista.PVDReader(folder / "result.pvd").datasets[-1].path)


def save(grid: vtk.vtkUnstructuredGrid, path: Path) -> None:
    writer = vtk.vtkXMLUnstructuredGridWriter()
    writer.SetFileName(str(path))
    writer.SetInputData(grid)
    writer.SetCompressorTypeToNone()
    writer.Write()


def boundary(points: NDArray[np.float64], nodes: NDArray[np.intp]) -> vtk.vtkUnstructuredGrid:
    """Some nodes as vertex cells, with their numbers in the domain."""
    grid, cells = vtk.vtkUnstructuredGrid(), vtk.vtkCellArray()
    grid.SetPoints(vtk.vtkPoints())
    grid.GetPoints().SetData(numpy_to_vtk(points[nodes], deep=True))
    cells.SetData(1, numpy_to_vtkIdTypeArray(np.arange(len(nodes)), deep=True))
    grid.SetCells(vtk.VTK_VERTEX, cells)
    numbers = numpy_to_vtk(nodes.astype(np.uint64), deep=True, array_type=vtk.VTK_UNSIGNED_LONG)
    numbers.SetName("bulk_node_ids")
    grid.GetPointData().AddArray(numbers)
    return grid


def prepare(mesh: Path, folder: Path) -> list[object]:
    """Writes the project for a mesh from `fissura import`, and returns the command that runs it."""
    folder.mkdir(exist_ok=True)
    reader, threshold = vtk.vtkXMLUnstructuredGridReader(), vtk.vtkThreshold()
    reader.SetFileName(str(mesh))
    # Groups 1 and 2 are the matrix and the fractures; the sides follow.
    threshold.SetInputConnection(reader.GetOutputPort())
    threshold.SetInputArrayToProcess(0, 0, 0, vtk.vtkDataObject.FIELD_ASSOCIATION_CELLS, "group")
    threshold.SetUpperThreshold(2)
    threshold.Update()
    domain = threshold.GetOutput()
    domain.GetCellData().Initialize()
    domain.GetFieldData().Initialize()
    save(domain, folder / "domain.vtu")
    points = vtk_to_numpy(domain.GetPoints().GetData())
    for name, x in [("inlet", 0), ("outlet", 1)]:
        save(boundary(points, np.flatnonzero(points[:, 0] == x)), folder / f"{name}.vtu")
    (folder / "case.prj").write_text(PROJECT)
    threads = [f"{name}={os.cpu_count()}" for name in ("OMP_NUM_THREADS", "OGS_ASM_THREADS")]
    return ["env", *threads, OGS, folder / "case.prj", "-o", folder]
