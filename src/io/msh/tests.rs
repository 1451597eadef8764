use super::*;
use crate::error::Result;
use crate::geometry::Bounds;
use crate::mesh::Mesh;
use crate::mesh::grid::{Grid, Pattern};
use crate::progress::Silent;
use crate::testing::fixture;

const SQUARE: &str = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n2\n1 1 \"open joint\"\n2 1 \"rock\"\n\
    $EndPhysicalNames\n$Nodes\n5\n70 1 1 0\n3 0 0 0\n9000000 0 1 0\n5 1 0 0\n8 9 9 0\n$EndNodes\n$Elements\n3\n\
    1 1 2 1 1 3 70\n2 2 2 1 1 3 5 70\n3 2 2 1 1 3 9000000 70\n$EndElements\n";

fn mesh(bytes: &[u8]) -> Result<Mesh> {
    Mesh::new(read(bytes, &Silent)?)
}

#[test]
fn untidy_files_give_the_same_square() {
    let latin1 = SQUARE.replace("rock", "gr?s").bytes().map(|byte| if byte == b'?' { 0xe8 } else { byte }).collect();
    let forms: [Vec<u8>; 7] = [
        SQUARE.into(),
        format!("\u{feff}{}", SQUARE.replace('\n', "\r\n")).into(),
        SQUARE.replace('\n', "\r").into(),
        format!("$Comments\n$Nodes\n$EndComments\n\n{SQUARE}$Unknown\n1 2\n$EndUnknown").into(),
        SQUARE.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        // In the plane y = 2.
        SQUARE.replace("70 1 1 0\n3 0 0 0\n9000000 0 1 0\n5 1 0 0", "70 1 2 1\n3 0 2 0\n9000000 0 2 1\n5 1 2 0").into(),
        latin1,
    ];
    for form in &forms {
        let mesh = mesh(form).unwrap();
        assert_eq!((mesh.vertex_count(), mesh.cell_count(), mesh.volume(), mesh.face_labels.len()), (4, 2, 1.0, 1));
        assert_eq!(
            (mesh.groups[0].name.as_str(), mesh.flaws.unused_nodes.len(), mesh.flaws.mirrored.len()),
            ("open joint", 1, 1)
        );
    }
    assert_eq!(mesh(&forms[6]).unwrap().groups[1].name, "grès");
}

#[test]
fn faults_are_named_with_their_place() {
    let table = [
        (SQUARE.replace("3 5 70", "3 6 70"), "line 20: an element uses node 6, which does not exist"),
        (SQUARE.replace("$Nodes\n5", "$Nodes\n999999999999"), "line 10: a count of 999999999999 is more"),
        (SQUARE.replace("$Nodes\n5", "$Nodes\n4"), "line 15: expected $EndNodes"),
        (SQUARE.replace("5 1 0 0", "5 nan 0 0"), "line 14: a coordinate is not a finite number"),
        (SQUARE.replace("8 9 9 0", "5 9 9 0"), "two nodes have the tag 5"),
        (SQUARE.replace("2.2 0", "5.0 0"), "version `5.0`"),
        (SQUARE.replace("70 1 1 0", "70 1 1 0.5"), "not in one plane"),
        (SQUARE.replace("9000000 0 1 0", "9000000 0.9 0.1 0"), "inverted"),
        (SQUARE.replace("9000000 0 1 0", "9000000 2 2 0"), "degenerate"),
        ("$NOD\n1\n".into(), "MSH 1"),
        ("SystemCall \"touch x\";".into(), "not a Gmsh mesh"),
    ];
    for (text, expected) in table {
        let message = mesh(text.as_bytes()).unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn every_truncation_is_refused() {
    for name in ["inputs/clean.msh", "inputs/binary-22.msh"] {
        let bytes = fixture(name);
        for length in (200..bytes.len() - 2).step_by(97) {
            let message = read(&bytes[..length], &Silent).unwrap_err().to_string();
            assert!(message.starts_with("line ") || message.starts_with("byte "), "{length}: {message}");
        }
    }
}

/// Large enough to be read in parallel batches.
#[test]
fn written_meshes_read_back_exactly() {
    let bounds = Bounds::from_corners(&[0.1, 0.0, -3.0, 1.0, 1e-3, 7.0]).unwrap();
    for (pattern, binary) in
        [(Pattern::Tet, false), (Pattern::Hex, true), (Pattern::Prism, false), (Pattern::Pyramid, true)]
    {
        let original = Mesh::new(Grid { bounds, counts: [17; 3], pattern }.elements().unwrap()).unwrap();
        assert!(original.flaws.mirrored.is_empty());
        let mut bytes = Vec::new();
        write(&mut bytes, &original.to_elements(), None, binary).unwrap();
        let copy = Mesh::connect(read(&bytes, &Silent).unwrap(), crate::mesh::Order::Given).unwrap();
        assert!(copy.points == original.points && copy.cell_vertices == original.cell_vertices, "{pattern:?}");
        if !binary {
            let spaced = String::from_utf8(bytes).unwrap().replace("\n5000 ", "\n\n\n5000\n");
            assert_eq!(mesh(spaced.as_bytes()).unwrap().cell_count(), original.cell_count());
        }
    }
}
