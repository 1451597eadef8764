use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_fissura");
pub const ROOT: &str = env!("CARGO_MANIFEST_DIR");
pub const SHAPES: [&str; 8] = ["hex", "tet", "prism", "pyramid", "polyhedron", "quad", "tri", "polygon"];

/// Gmsh is left out of a build that found none.
pub const MESHERS: &[&str] = if cfg!(gmsh) { &["cut", "gmsh"] } else { &["cut"] };

/// The conformal radius of a unit square at its centre, `4 √π / Γ(1/4)²`. A well there acts as in a circle of that radius.
pub const SQUARE_RADIUS: f64 = 0.539_352_601_188_379;

pub fn is_3d(shape: &str) -> bool {
    SHAPES[..5].contains(&shape)
}

/// The `mesh` line of a unit cube or square.
pub fn unit_mesh(shape: &str, cells: usize, perturb: f64) -> String {
    let corners = if is_3d(shape) { "[[0, 0, 0], [1, 1, 1]]" } else { "[[0, 0], [1, 1]]" };
    format!("mesh = {{ box = {corners}, cells = {cells}, shape = '{shape}', perturb = {perturb} }}\n")
}

/// Pressure 1 on the left and 0 on the right.
pub const LEFT_TO_RIGHT: &str = "boundary = [{ group = 'xmin', pressure = 1 }, { group = 'xmax', pressure = 0 }]\n";

#[track_caller]
pub fn assert_close(found: f64, expected: f64, tolerance: f64, context: impl std::fmt::Debug) {
    assert!((found - expected).abs() <= tolerance * expected.abs(), "{context:?}: {found:e} is not {expected:e}");
}

#[track_caller]
pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is not a number"))
}

pub fn interval(value: &Value) -> [f64; 2] {
    [number(&value[0]), number(&value[1])]
}

#[track_caller]
pub fn assert_encloses([low, high]: [f64; 2], truth: f64) {
    assert!(low <= truth && truth <= high, "{truth:e} is not from {low:e} to {high:e}");
}

#[track_caller]
pub fn assert_overlap(first: [f64; 2], second: [f64; 2]) {
    assert!(first[0] <= second[1] && second[0] <= first[1], "{first:?} and {second:?} are apart");
}

pub fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap()
}

/// An empty folder to run the program in, with a link to the fixtures.
pub struct Desk(tempfile::TempDir);

impl Desk {
    pub fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        std::os::unix::fs::symlink(Path::new(ROOT).join("fixtures"), folder.path().join("fixtures")).unwrap();
        Self(folder)
    }

    pub fn with_case(text: &str) -> Self {
        let desk = Self::new();
        desk.write("case.toml", text);
        desk
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        String::from_utf8_lossy(&std::fs::read(self.path(name)).unwrap()).into()
    }

    /// Runs a script in which `fissura` is the program under test.
    pub fn shell(&self, script: &str) -> Output {
        let path = format!("{}:{}", Path::new(PROGRAM).parent().unwrap().display(), std::env::var("PATH").unwrap());
        Command::new("bash").args(["-euc", script]).env("PATH", path).current_dir(self.0.path()).output().unwrap()
    }

    /// The JSON of a script that succeeds.
    #[track_caller]
    pub fn json_of(&self, script: &str) -> Value {
        let output = self.shell(script);
        assert!(output.status.success(), "{script}: {}", String::from_utf8_lossy(&output.stderr));
        serde_json::from_slice(&output.stdout).unwrap()
    }

    #[track_caller]
    pub fn json(&self, arguments: &str) -> Value {
        self.json_of(&format!("fissura {arguments} --json"))
    }

    /// Checks that a script ends with status 1 and a message that has all these parts.
    #[track_caller]
    pub fn script_fails(&self, script: &str, parts: &[&str]) -> String {
        let output = self.shell(script);
        let message = String::from_utf8_lossy(&output.stderr).into_owned();
        assert_eq!(output.status.code(), Some(1), "{script}: {message}");
        assert!(
            parts.iter().all(|part| message.contains(part)) && !message.contains("internal fault"),
            "{script}: {message}"
        );
        message
    }

    #[track_caller]
    pub fn refuses(&self, arguments: &str, parts: &[&str]) {
        self.script_fails(&format!("fissura {arguments}"), parts);
    }

    /// What a command that succeeds says on standard error.
    #[track_caller]
    pub fn notes(&self, arguments: &str) -> String {
        let output = self.shell(&format!("fissura {arguments}"));
        assert!(output.status.success(), "{arguments}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8_lossy(&output.stderr).into()
    }

    /// The rows of a CSV file of numbers.
    pub fn table(&self, name: &str) -> Vec<Vec<f64>> {
        self.read(name)
            .lines()
            .skip(1)
            .map(|line| line.split(',').map(|cell| cell.parse().unwrap()).collect())
            .collect()
    }
}

/// An MSH 2.2 file. Each element is its type, its physical tag and its nodes, which count from 1.
pub fn msh(nodes: &[[f64; 3]], elements: &[(u8, u8, &[usize])]) -> String {
    let mut text = format!("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{}\n", nodes.len());
    text.extend((1..).zip(nodes).map(|(tag, [x, y, z])| format!("{tag} {x:e} {y:e} {z:e}\n")));
    text += &format!("$EndNodes\n$Elements\n{}\n", elements.len());
    for (tag, (kind, group, nodes)) in (1..).zip(elements) {
        text +=
            &format!("{tag} {kind} 2 {group} 1{}\n", nodes.iter().map(|node| format!(" {node}")).collect::<String>());
    }
    text + "$EndElements\n"
}
