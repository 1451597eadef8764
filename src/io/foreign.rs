//! Formats that users bring and that we cannot read, so that a message can name them.

use crate::error::{Error, invalid};

pub struct Foreign {
    name: &'static str,
    endings: &'static [&'static str],
    /// What the file may start with.
    signatures: &'static [&'static [u8]],
    cure: &'static str,
}

pub const fn foreign(
    name: &'static str,
    endings: &'static [&'static str],
    signatures: &'static [&'static [u8]],
    cure: &'static str,
) -> Foreign {
    Foreign { name, endings, signatures, cure }
}

impl Foreign {
    /// `wanted` is what the file was given as, such as "a mesh".
    pub fn refusal(&self, wanted: &str) -> Error {
        invalid!("this is {}, which cannot be read as {wanted}; {}", self.name, self.cure)
    }
}

/// `ending` is in lower case.
pub fn by_ending<'a>(known: &'a [Foreign], ending: &str) -> Option<&'a Foreign> {
    known.iter().find(|format| format.endings.contains(&ending))
}

pub fn by_signature<'a>(known: &'a [Foreign], bytes: &[u8]) -> Option<&'a Foreign> {
    known.iter().find(|format| format.signatures.iter().any(|signature| bytes.starts_with(signature)))
}

const WITH_GMSH: &str = "convert it with `gmsh FILE -save -o mesh.msh`";
const WITH_MESHIO: &str = "convert it with `meshio convert FILE mesh.vtu`";
const WITH_PARAVIEW: &str = "open it in ParaView, apply Merge Blocks, and save it as .vtu";

pub static MESHES: &[Foreign] = &[
    foreign(
        "a mesh of OpenGeoSys 5",
        &[],
        &[b"#FEM_MSH"],
        "convert it with OpenGeoSys's `OGS2VTK -i FILE -o mesh.vtu`",
    ),
    foreign("an Ansys Fluent mesh", &["cas"], &[b"(0 ", b"(1 ", b"(2 "], WITH_PARAVIEW),
    foreign("a MED mesh, as from Salome", &["med", "rmed"], &[], WITH_GMSH),
    foreign("an Abaqus or AVS mesh", &["inp", "avs"], &[b"*Heading", b"*HEADING"], WITH_MESHIO),
    foreign("an Exodus mesh", &["e", "exo", "ex2", "exii", "g", "gen"], &[b"CDF\x01", b"CDF\x02"], WITH_PARAVIEW),
    foreign("an XDMF, CGNS or other HDF5 file", &["xdmf", "xmf", "cgns", "h5"], &[b"\x89HDF"], WITH_PARAVIEW),
    foreign("a Medit, Nastran or I-deas mesh", &["mesh", "bdf", "nas", "unv"], &[], WITH_GMSH),
    foreign("a TetGen mesh", &["node", "ele"], &[], WITH_MESHIO),
    foreign("an Eclipse grid", &["grdecl", "egrid"], &[], "export it as a VTK grid"),
];
