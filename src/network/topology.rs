//! How cells, faces, fracture faces and ridges meet, in typed indices.

use super::{Domain, RidgeKind};
use crate::geometry::Point;
use crate::index::{Branch, CellId, ClassId, FaceId, FaceSide, FractureFaceId, RidgeId, VertexId};
use crate::table::slot_of;

impl Domain {
    pub fn cells(&self) -> impl ExactSizeIterator<Item = CellId> + Clone + use<> {
        CellId::up_to(self.mesh.cell_count())
    }

    /// The cells that this rank owns.
    pub fn own_cells(&self) -> impl Iterator<Item = CellId> + '_ {
        self.cells().filter(|cell| self.mesh.owns_cell(cell.index()))
    }

    #[inline]
    pub fn faces_of(&self, cell: CellId) -> impl ExactSizeIterator<Item = FaceId> + Clone + '_ {
        FaceId::each(&self.mesh.cell_faces[cell.index()])
    }

    #[inline]
    pub fn vertices_of(&self, face: FaceId) -> impl ExactSizeIterator<Item = VertexId> + Clone + '_ {
        VertexId::each(&self.mesh.face_vertices[face.index()])
    }

    #[inline]
    pub fn cell_beside(&self, face: FaceId, side: FaceSide) -> CellId {
        CellId::new(self.mesh.face_cells[face.index()][side.index()] as usize)
    }

    /// The side of one of its faces that a cell is on.
    #[inline]
    pub fn side_of(&self, face: FaceId, cell: CellId) -> FaceSide {
        if self.cell_beside(face, FaceSide::First) == cell { FaceSide::First } else { FaceSide::Second }
    }

    /// The class at each vertex of a face, seen from the cell on one side.
    #[inline]
    pub fn classes_on(&self, face: FaceId, side: FaceSide) -> impl Iterator<Item = ClassId> + '_ {
        let cell = self.cell_beside(face, side);
        self.vertices_of(face).map(move |vertex| self.classes.at_corner(&self.mesh, cell, vertex))
    }

    pub fn fracture_faces(&self) -> impl ExactSizeIterator<Item = FractureFaceId> + Clone + use<> {
        FractureFaceId::up_to(self.network.faces.len())
    }

    /// The fracture faces that this rank owns.
    pub fn own_fracture_faces(&self) -> impl Iterator<Item = FractureFaceId> + '_ {
        self.network.own_faces(&self.mesh).map(FractureFaceId::new)
    }

    /// The fracture face that a face of the mesh is, if any.
    #[inline]
    pub fn as_fracture_face(&self, face: FaceId) -> Option<FractureFaceId> {
        self.network.index_of(face.index()).map(FractureFaceId::new)
    }

    #[inline]
    pub fn mesh_face(&self, fracture_face: FractureFaceId) -> FaceId {
        FaceId::new(self.network.face(fracture_face.index()))
    }

    /// A fracture face at each of its ridges in turn.
    pub fn branches_of(&self, face: FractureFaceId) -> impl Iterator<Item = Branch> + use<> {
        let count = self.network.face_ridges[face.index()].len() as u16;
        (0..count).map(move |place| Branch { face, place })
    }

    /// The fracture faces that meet at a ridge. There is at least one.
    pub fn branches_at(&self, ridge: RidgeId) -> impl Iterator<Item = Branch> + Clone + '_ {
        FractureFaceId::each(&self.network.ridge_faces[ridge.index()]).map(move |face| self.branch(face, ridge))
    }

    pub fn first_branch_at(&self, ridge: RidgeId) -> Branch {
        self.branch(FractureFaceId::new(self.network.ridge_faces[ridge.index()][0] as usize), ridge)
    }

    fn branch(&self, face: FractureFaceId, ridge: RidgeId) -> Branch {
        Branch { face, place: slot_of(&self.network.face_ridges[face.index()], ridge.stored()) as u16 }
    }

    #[inline]
    pub fn ridge_of(&self, branch: Branch) -> RidgeId {
        RidgeId::new(self.network.face_ridges[branch.face.index()][usize::from(branch.place)] as usize)
    }

    /// The two ends of a ridge; its one vertex in 2D.
    pub fn ends_of(&self, ridge: RidgeId) -> impl Iterator<Item = VertexId> + '_ {
        VertexId::each(&self.network.ridges[ridge.index()].ends[..self.mesh.dimension - 1])
    }

    pub fn is_intersection(&self, ridge: RidgeId) -> bool {
        self.network.ridges[ridge.index()].kind == RidgeKind::Intersection
    }

    pub fn ridge_midpoint(&self, ridge: RidgeId) -> Point {
        self.network.ridge_measure(&self.mesh, ridge.index()).1
    }

    /// The unit vector along a fracture face that leaves it squarely through the branch's ridge.
    pub fn conormal(&self, branch: Branch) -> Point {
        self.network.conormal(&self.mesh, branch.face.index(), self.ridge_of(branch).index())
    }
}
