//! Conforming meshes of fracture networks, made by Gmsh.

#[cfg(gmsh)]
mod api;
mod job;
#[cfg(gmsh)]
mod worker;

pub use job::{PROGRAM, WORKER};

use std::path::Path;

use crate::error::{Error, Result, bail, ensure, rounded};
use crate::geometry::{Bounds, Point, Polygon};
use crate::limits;
use crate::mesh::diagnose::{self, Finding};
use crate::mesh::{Elements, Group, Mesh};
use crate::network::Outline;
use crate::progress::Observer;
use crate::table::widen;
use job::{Attractor, Corners, Deadline, Job, Model};

/// The share of a fracture's area that meshing may change.
const AREA_TOLERANCE: f64 = 1e-6;

/// Gmsh's 3D algorithms. HXT is ten times faster.
const HXT: u8 = 10;
const DELAUNAY: u8 = 1;

/// What to try in turn: an algorithm, and the share of the box within which features are merged.
const ATTEMPTS: [(u8, f64); 4] = [(HXT, 0.0), (DELAUNAY, 0.0), (HXT, 1e-6), (DELAUNAY, 1e-5)];

fn unavailable(reason: &str) -> Error {
    Error::Unavailable(format!(
        "meshing needs Gmsh, and {reason}; install it with `apt install libgmsh-dev libclang-dev` (or `pip install \
         gmsh` with GMSH_DIR set to that environment), then rebuild with `cargo clean --release -p fissura`"
    ))
}

/// The child process's main function. It reports on standard output, in the style of Gmsh's log.
pub fn work(job_file: &Path) -> ! {
    std::thread::spawn(|| {
        let _ = std::io::copy(&mut std::io::stdin(), &mut std::io::sink());
        std::process::abort()
    });
    #[cfg(gmsh)]
    let result = worker::run(job_file);
    #[cfg(not(gmsh))]
    let result: Result<()> = Err(unavailable(&format!("this build has none to run {}", job_file.display())));
    match &result {
        Ok(()) => {}
        Err(Error::Unavailable(reason)) => println!("{}{reason}", job::UNAVAILABLE),
        Err(error) => println!("Error: {error}"),
    }
    std::process::exit(result.is_err().into())
}

/// Target edge lengths.
#[derive(Clone, Copy, Debug)]
pub struct Sizing {
    pub size: f64,
    pub at_fractures: Option<f64>,
    pub at_tips: Option<f64>,
    pub at_intersections: Option<f64>,
    /// How much the length grows per distance from those places.
    pub growth: f64,
}

impl Sizing {
    pub fn uniform(size: f64) -> Self {
        Self { size, at_fractures: None, at_tips: None, at_intersections: None, growth: 0.3 }
    }
}

/// Seconds that Gmsh gets unless the user says otherwise.
pub const TIMEOUT: f64 = 1800.0;

/// Runs a `.geo` script and meshes its geometry.
pub fn mesh_script(path: &Path, size: Option<f64>, timeout: f64, observer: &dyn Observer) -> Result<Elements> {
    // Gmsh would quietly start an empty model.
    crate::io::read_bytes(path)?;
    let job = Job::Script { path: std::path::absolute(path).map_err(Error::io("find", path))?, size };
    job.run(&Deadline::after(timeout), observer).map_err(|error| error.at(path.display()))
}

/// A box to be meshed around some fractures.
#[derive(Clone, Debug)]
pub struct Block {
    pub bounds: Bounds,
    /// Polygons that the mesh conforms to, though they are no fractures: inlets, say, or layers.
    pub imprints: Vec<Polygon>,
    pub sizing: Sizing,
    /// Further points, segments or polygons that want small cells, each with its edge length.
    pub refinements: Vec<(Vec<Point>, f64)>,
}

/// A fracture's part inside the box.
struct Inside<'a> {
    name: &'a str,
    pieces: Vec<Polygon>,
    area: f64,
}

impl Block {
    /// The same grading with another size. Growth scales too, so that every cell is refined.
    pub fn resized(&self, size: f64) -> Self {
        let (mut block, factor) = (self.clone(), size / self.sizing.size);
        let Sizing { size, at_fractures, at_tips, at_intersections, growth } = &mut block.sizing;
        let finer = [at_fractures, at_tips, at_intersections].into_iter().flatten();
        finer
            .chain([size, growth])
            .chain(block.refinements.iter_mut().map(|(_, size)| size))
            .for_each(|size| *size *= factor);
        block
    }

    /// A mesh with the group `matrix`, a group for each fracture, and one for each side.
    pub fn mesh(&self, outlines: &[&Outline], timeout: f64, observer: &dyn Observer) -> Result<Mesh> {
        let fractures = self.clip(outlines, observer)?;
        let (model, deadline) = (self.model(&fractures)?, Deadline::after(timeout));
        let mut failures = Vec::new();
        for (algorithm, fuzz) in ATTEMPTS.into_iter().filter(|attempt| attempt.0 == HXT || self.bounds.dimension() == 3)
        {
            let elements = Job::Model(Model { algorithm, fuzz, ..model.clone() }).run(&deadline, observer);
            match elements.and_then(|elements| self.finish(elements, &fractures)) {
                Ok(mesh) => {
                    if fuzz > 0.0 {
                        let distance = rounded(fuzz * self.bounds.extent().amax(), 3);
                        observer.note(&format!(
                            "features closer than {distance} were snapped together, as Gmsh could not mesh them"
                        ));
                    }
                    return Ok(mesh);
                }
                Err(Error::Input(failure)) if !deadline.left().is_zero() => failures.push(failure),
                Err(error) => return Err(error),
            }
        }
        bail!(
            "the network could not be meshed in {} attempts. {}. Look for fractures that nearly touch or meet at a \
             tiny angle, and move or remove them; another size may also help",
            failures.len(),
            failures[0]
        )
    }

    fn clip<'a>(&self, outlines: &[&'a Outline], observer: &dyn Observer) -> Result<Vec<Inside<'a>>> {
        let (dimension, mut fractures) = (self.bounds.dimension(), Vec::new());
        for outline in outlines {
            let name = &outline.name;
            ensure!(
                outline.space() == dimension,
                "fracture `{name}` is {}D and the box is {dimension}D; give the box to match",
                outline.space()
            );
            let inside = |piece: &Polygon| piece.pieces_inside(&self.bounds, self.bounds.rounding());
            let pieces: Vec<Polygon> = outline.pieces.iter().flat_map(inside).collect();
            if let Some(side) =
                pieces.iter().find_map(|piece| self.bounds.side_holding(piece.corners().iter().copied()))
            {
                let side = Bounds::SIDES[side];
                bail!(
                    "fracture `{name}` lies on the side {side} of the box, so it has rock on one side only; enlarge the box"
                );
            }
            let parts = outline.pieces.iter().filter_map(|piece| piece.clipped(&self.bounds, 0.0));
            let area: f64 = parts.map(|part| part.measure()).sum();
            if area > 0.0 && !pieces.is_empty() {
                fractures.push(Inside { name, pieces, area });
            } else {
                observer.note(&format!("fracture `{name}` is outside the domain and is left out"));
            }
        }
        ensure!(
            outlines.is_empty() || !fractures.is_empty(),
            "every fracture is outside the box; check its corners and the units"
        );
        Ok(fractures)
    }

    fn model(&self, fractures: &[Inside]) -> Result<Model> {
        let (Self { bounds, sizing, .. }, scale, dimension) =
            (self, 1.0 / self.bounds.extent().amax(), self.bounds.dimension() as i32);
        let scaled = |points: &[Point]| -> Corners {
            points.iter().map(|point| ((point - bounds.min) * scale).into()).collect()
        };
        ensure!(
            self.imprints.iter().all(|imprint| imprint.space() == bounds.dimension()),
            "each `imprint` must be {dimension}D, like the box"
        );
        let imprints: Vec<Polygon> =
            self.imprints.iter().flat_map(|imprint| imprint.pieces_inside(bounds, bounds.rounding())).collect();
        let pieces: Vec<&Polygon> = fractures.iter().flat_map(|fracture| &fracture.pieces).collect();

        // Gmsh makes about 4.5 tetrahedra per cube of the size, or 2.3 triangles per square.
        let mut cells = bounds.measure() / sizing.size.powi(dimension) * if dimension == 3 { 4.5 } else { 2.3 };
        let mut attractors = Vec::new();
        let mut attract = |size: Option<f64>, places: &mut dyn Iterator<Item = Vec<Point>>| {
            let Some(size) = size.filter(|&size| size < sizing.size) else { return };
            for corners in places {
                let area = crate::geometry::area_vector(corners.iter().copied()).norm();
                cells += dimension as f64 * (area / size + (corners[1] - corners[0]).norm()) / size;
                attractors.push(Attractor { corners: scaled(&corners), size: size * scale });
            }
        };
        let is_buried = |&(a, b): &(Point, Point)| bounds.side_holding([a, b].into_iter()).is_none();
        let crossings = |(k, first): (usize, &&Polygon)| -> Vec<_> {
            let near =
                pieces[..k].iter().filter(|second| first.bounds().grown(bounds.rounding()).meets(&second.bounds()));
            near.flat_map(|second| first.intersections(second, bounds.rounding())).collect()
        };
        let ends = |(a, b): (Point, Point)| vec![a, b];
        attract(sizing.at_fractures, &mut pieces.iter().map(|piece| piece.corners().to_vec()));
        attract(sizing.at_tips, &mut pieces.iter().flat_map(|piece| piece.rim()).filter(is_buried).map(ends));
        attract(sizing.at_intersections, &mut pieces.iter().enumerate().flat_map(crossings).map(ends));
        for (corners, size) in &self.refinements {
            attract(
                Some(*size),
                &mut std::iter::once(if let [point] = corners[..] { vec![point; 2] } else { corners.clone() }),
            );
        }
        limits::require_room_for(cells, "use a larger size")?;
        Ok(Model {
            extent: (bounds.extent() * scale).into(),
            fractures: fractures
                .iter()
                .map(|fracture| fracture.pieces.iter().map(|piece| scaled(piece.corners())).collect())
                .collect(),
            imprints: imprints.iter().map(|imprint| scaled(imprint.corners())).collect(),
            size: sizing.size * scale,
            attractors,
            growth: sizing.growth,
            algorithm: HXT,
            fuzz: 0.0,
        })
    }

    /// Scales Gmsh's mesh back, names its groups, and checks that it is what was asked for.
    fn finish(&self, mut elements: Elements, fractures: &[Inside]) -> Result<Mesh> {
        let (bounds, dimension) = (&self.bounds, self.bounds.dimension());
        for point in &mut elements.points {
            *point = bounds.min + *point * bounds.extent().amax();
            for (axis, level) in (0..6).map(|side| bounds.side(side)) {
                if (point[axis] - level).abs() <= bounds.rounding() {
                    point[axis] = level;
                }
            }
        }
        for group in &mut elements.groups {
            group.name =
                if group.dimension == dimension { "matrix" } else { fractures[group.tag as usize - 1].name }.into();
        }
        elements.provenance.from_polygons = true;
        let mut mesh = Mesh::new(elements)?;
        Finding::forbid(diagnose::nonconforming(&mesh, |_| true))?;
        let (boundary, share) = (mesh.boundary_faces(), mesh.volume() / bounds.measure());
        let is_filled = mesh.dimension == dimension && (share - 1.0).abs() <= AREA_TOLERANCE;
        let is_whole = widen(&boundary).all(|face| mesh.box_side(face).is_some());
        ensure!(
            is_filled && is_whole,
            "Gmsh left holes or cracks in the box, and filled {}% of it",
            rounded(100.0 * share, 9)
        );

        let mut areas = vec![0.0; fractures.len()];
        for (group, faces) in
            mesh.groups.iter().zip(mesh.group_faces().rows()).filter(|(group, _)| group.dimension < dimension)
        {
            areas[group.tag as usize - 1] = widen(faces).map(|face| mesh.face_measure(face).0).sum();
        }
        for (Inside { name, area, pieces }, meshed) in fractures.iter().zip(areas) {
            // Snapping to the box moves the rim by up to the rounding distance.
            let snapped = (pieces.iter().map(Polygon::measure).sum::<f64>() - area).abs();
            let share = rounded(100.0 * meshed / area, 9);
            ensure!(
                (meshed - area).abs() <= AREA_TOLERANCE * area + snapped,
                "Gmsh meshed {share}% of the area of fracture `{name}`"
            );
        }
        let side = |side: usize| {
            let group = Group {
                dimension: dimension - 1,
                tag: (fractures.len() + 1 + side) as i64,
                name: Bounds::SIDES[side].into(),
            };
            (group, boundary.iter().copied().filter(|&face| mesh.box_side(face as usize) == Some(side)).collect())
        };
        let sides: Vec<_> = (0..2 * dimension).map(side).collect();
        mesh.add_face_groups(sides);
        Ok(mesh)
    }
}
