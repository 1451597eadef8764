//! The keys of a case file.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Case, Source};
use crate::error::{Result, excerpt};
use crate::expr::{Definitions, Expr, is_reserved};
use crate::geometry::{Bounds, Point, Polygon};
use crate::io::toml::{Document, Item};
use crate::io::{ending, networks, text};
use crate::limits;
use crate::mesh::grid::{Grid, Pattern};
use crate::mesher::{MeshOptions, Mesher, Sizing};
use crate::network::Outline;
use crate::problem::{
    Filling, Formula, FractureEntry, Given, Physics, PointSource, Position, Rock, Selector, TensorFormula,
};
use crate::progress::Observer;
use crate::results::Line;

const SECTIONS: &str = "mesh model define matrix fracture boundary point intersection line";
const MODEL: &str = "scheme xi viscosity intersections";
const MATRIX: &str = "name group where permeability source exact";
const FRACTURE: &str =
    "name group polygon network network_format between where aperture permeability normal_permeability source exact";
const BOUNDARY: &str = "name group where pressure inflow conductance applies_to";
const FILE: &str = "file groups mesher snap";
const GRID: &str = "box cells shape perturb";
/// The keys of every mesh that is made or cut.
const MESHING: &str =
    "mesher snap size size_at_fractures size_at_tips size_at_intersections refine growth imprint timeout";

#[derive(Clone, Copy, PartialEq, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
enum AppliesTo {
    Both,
    Matrix,
    Fractures,
}

struct Reader<'a> {
    folder: &'a Path,
    definitions: Definitions,
    files: Vec<PathBuf>,
    /// The box that a network file gives.
    network_bounds: Option<Bounds>,
    observer: &'a dyn Observer,
}

impl Case {
    pub(crate) fn parse_named(name: &str, text: &str, folder: &Path, observer: &dyn Observer) -> Result<Self> {
        let document = Document::parse(name, text)?;
        let root = document.root().with_keys(SECTIONS)?;
        let definitions = root.read("define", definitions)?.unwrap_or_default();
        let mut reader = Reader { folder, definitions, files: Vec::new(), network_bounds: None, observer };
        let model = root.read("model", |model| model.with_keys(MODEL))?;
        let physics = reader.physics(&root, model)?;
        let mut meshing = root.read("mesh", |mesh| reader.meshing(mesh))?.unwrap_or_default();
        let source = root.read("mesh", |mesh| reader.source(mesh, &mut meshing))?.unwrap_or(Source::Missing);
        Ok(Self {
            name: name.into(),
            text: text.into(),
            source,
            meshing,
            physics: Arc::new(physics),
            scheme: model.map_or(Ok(None), |model| model.read("scheme", Item::choice))?.unwrap_or_default(),
            lines: reader.lines(&root)?,
            files: reader.files,
        })
    }
}

/// A number or an expression, as text.
fn expression_text(item: &Item) -> Result<String> {
    match item.as_str() {
        Some(text) => Ok(text.into()),
        None => item
            .number()
            .map(text::exact)
            .map_err(|_| item.fault("must be a finite number, or an expression in quotes")),
    }
}

fn definitions(table: &Item) -> Result<Definitions> {
    let entries = table.entries()?;
    let definitions =
        entries.iter().map(|entry| Ok((entry.key.into(), expression_text(entry)?))).collect::<Result<_>>()?;
    for entry in entries {
        let is_word = entry.key.starts_with(|c: char| !c.is_ascii_digit())
            && entry.key.chars().all(|c| c.is_alphanumeric() || c == '_');
        entry.require(is_word, "cannot be used in expressions; use letters, digits and _")?;
        entry.require(!is_reserved(entry.key), "already has a meaning in expressions; choose another name")?;
        Expr::parse(entry.key, &definitions).map_err(|error| error.at(entry.place()))?;
    }
    Ok(definitions)
}

impl Reader<'_> {
    fn formula(&self, item: &Item) -> Result<Formula> {
        let expr = Expr::parse(&expression_text(item)?, &self.definitions).map_err(|error| error.at(item.place()))?;
        Ok(Formula { expr, place: item.place() })
    }

    fn optional(&self, table: &Item, key: &'static str) -> Result<Option<Formula>> {
        table.read(key, |item| self.formula(item))
    }

    /// A number, or an expression that is the same everywhere.
    fn constant(&self, item: &Item) -> Result<f64> {
        let value = self.formula(item)?.expr.as_constant().filter(|value| value.is_finite());
        value.ok_or_else(|| item.fault("must be a finite number that does not depend on x, y or z"))
    }

    fn positive(&self, item: &Item) -> Result<f64> {
        let value = self.constant(item)?;
        item.require(value > 0.0, &format!("is {value}; it must be positive")).map(|()| value)
    }

    fn position(&self, item: &Item) -> Result<Position> {
        Ok(Position { coordinates: item.coordinates(|x| self.constant(x))?, place: item.place() })
    }

    /// Two coordinates are at z = 0.
    fn point(&self, item: &Item) -> Result<Point> {
        let coordinates = item.coordinates(|x| self.constant(x))?;
        Ok(Point::from_fn(|axis, _| coordinates.get(axis).copied().unwrap_or(0.0)))
    }

    fn polygon(&self, item: &Item) -> Result<Polygon> {
        let corners = item.list().iter().map(|corner| self.point(corner)).collect::<Result<Vec<_>>>()?;
        let is_complete = corners.len() == 2 || item.list().iter().all(|corner| corner.list().len() == 3);
        item.require(is_complete, "must be two points in 2D, or three or more points of 3 coordinates in 3D")?;
        Polygon::new(corners).map_err(|error| error.at(item.place()))
    }

    /// A path from the case's folder. `${NAME}` at its start stands for an environment variable.
    fn path(&mut self, item: &Item) -> Result<PathBuf> {
        let text = item.text()?;
        let mut path = match text.strip_prefix("${").and_then(|rest| rest.split_once('}')) {
            Some((name, rest)) => {
                let folder =
                    (!name.is_empty() && !name.contains(['=', '\0'])).then(|| std::env::var_os(name)).flatten();
                let folder = folder.ok_or_else(|| {
                    item.fault(format!("needs the environment variable {}; set it to the folder", excerpt(name)))
                })?;
                PathBuf::from(folder).join(rest.trim_start_matches('/'))
            }
            None => self.folder.join(text),
        };
        if !path.exists() && text.contains('\\') {
            path = self.folder.join(text.replace('\\', "/"));
        }
        self.files.push(path.clone());
        Ok(path)
    }

    fn tensor(&self, item: &Item) -> Result<TensorFormula> {
        let (rows, size) = (item.list(), item.list().len());
        let is_diagonal = rows.iter().all(|row| !row.is_list());
        let is_square = rows.iter().all(|row| row.list().len() == size);
        item.require(
            (1..=3).contains(&size) && (is_diagonal || is_square),
            "must be one value, a diagonal [a, b, c], or rows [[a, b], [b, c]]",
        )?;
        let entry = |k: usize| match (k / size, k % size) {
            (i, j) if !is_diagonal => self.formula(&rows[i].list()[j]),
            (i, j) if i == j => self.formula(&rows[i]),
            _ => Ok(Formula { expr: Expr::constant(0.0), place: item.place() }),
        };
        Ok(TensorFormula { size, entries: (0..size * size).map(entry).collect::<Result<_>>()? })
    }

    fn selector(&self, entry: &Item) -> Result<Selector> {
        let groups = entry.read("group", |item| {
            item.require(!item.list().is_empty(), "is an empty list; name a group or remove the key")?;
            item.list().iter().map(Item::name).collect()
        })?;
        let place = format!("{}: [[{}]]", entry.line(), entry.key);
        Ok(Selector { groups: groups.unwrap_or_default(), condition: self.optional(entry, "where")?, place })
    }

    fn rock(&self, entry: &Item) -> Result<Rock> {
        let permeability = entry.read("permeability", |item| self.tensor(item))?;
        Ok(Rock { permeability, source: self.optional(entry, "source")?, exact: self.optional(entry, "exact")? })
    }

    fn physics(&mut self, root: &Item, model: Option<Item>) -> Result<Physics> {
        let mut physics = Physics::default();
        let mut viscosity = None;
        if let Some(model) = model {
            let xi = |item: &Item| {
                let xi = self.constant(item)?;
                item.require(xi > 0.5 && xi <= 1.0, &format!("is {xi}; it must be above 1/2 and at most 1"))
                    .map(|()| xi)
            };
            physics.xi = model.read("xi", xi)?.unwrap_or(physics.xi);
            viscosity = model.read("viscosity", |item| self.positive(item))?;
            physics.viscosity = viscosity.unwrap_or(physics.viscosity);
            physics.junctions = model.read("intersections", Item::choice)?.unwrap_or_default();
        }
        for entry in root.tables("matrix", MATRIX)? {
            physics.matrix.push((self.selector(&entry)?, self.rock(&entry)?));
        }
        for (index, entry) in root.tables("fracture", FRACTURE)?.iter().enumerate() {
            physics.fractures.push(self.fracture(entry, index, viscosity)?);
        }
        networks::make_names_unique(physics.fractures.iter_mut().flat_map(|entry| &mut entry.outlines));
        for (index, entry) in root.tables("boundary", BOUNDARY)?.iter().enumerate() {
            self.boundary(entry, index, &mut physics)?;
        }
        for entry in root.tables("point", "name at rate")? {
            physics.points.push(PointSource {
                at: self.position(&entry.needs("at")?)?,
                rate: self.formula(&entry.needs("rate")?)?,
            });
        }
        for entry in root.tables("intersection", "name source where")? {
            physics.intersections.push((self.selector(&entry)?, self.formula(&entry.needs("source")?)?));
        }
        Ok(physics)
    }

    fn fracture(&mut self, entry: &Item, index: usize, viscosity: Option<f64>) -> Result<FractureEntry> {
        let (aperture, normal_permeability) =
            (self.optional(entry, "aperture")?, self.optional(entry, "normal_permeability")?);
        let mut fracture = FractureEntry {
            name: entry.read("name", Item::name)?,
            selector: self.selector(entry)?,
            filling: Filling { rock: self.rock(entry)?, aperture, normal_permeability, ..Filling::default() },
            viscosity,
            ..FractureEntry::default()
        };
        match entry.one_of(&["group", "polygon", "network", "between"])? {
            Some(item) if item.key == "polygon" => {
                let name = fracture.name.clone().unwrap_or_else(|| format!("fracture_{}", index + 1));
                fracture.outlines.push(Outline::new(name, self.polygon(&item)?));
            }
            Some(item) if item.key == "network" => {
                let format = entry.read("network_format", Item::choice)?.unwrap_or_default();
                let network = networks::read(&self.path(&item)?, format, self.observer)?;
                self.network_bounds = self.network_bounds.or(network.bounds);
                fracture.outlines = network.outlines;
                if fracture.filling.rock.permeability.is_none() {
                    networks::note_transmissivities(&fracture.outlines, viscosity, self.observer);
                }
            }
            Some(item) if item.key == "between" => {
                let names = item.list().iter().map(Item::name).collect::<Result<Vec<_>>>()?;
                fracture.between = Some(names.try_into().map_err(|_| item.fault("must name two groups of cells"))?);
            }
            _ => {}
        }
        Ok(fracture)
    }

    fn boundary(&self, entry: &Item, index: usize, physics: &mut Physics) -> Result<()> {
        let selector = self.selector(entry)?;
        let unnamed =
            || if selector.groups.is_empty() { format!("boundary_{}", index + 1) } else { selector.groups.join(",") };
        let name = entry.read("name", Item::name)?.unwrap_or_else(unnamed);
        let given = |item: Item| {
            let value = (item.as_str() != Some("exact")).then(|| self.formula(&item)).transpose()?;
            Ok(if item.key == "pressure" { Given::Pressure(value) } else { Given::Inflow(value) })
        };
        let added =
            physics.add_boundary(&name, selector, entry.one_of(&["pressure", "inflow"])?.map(given).transpose()?);
        entry.one_of(&["inflow", "conductance"])?;
        added.condition.conductance = self.optional(entry, "conductance")?;
        let scope = entry.read("applies_to", Item::choice)?.unwrap_or(AppliesTo::Both);
        added.applies_to = [scope != AppliesTo::Fractures, scope != AppliesTo::Matrix];
        Ok(())
    }

    fn lines(&self, root: &Item) -> Result<Vec<Line>> {
        let mut lines: Vec<Line> = Vec::new();
        for entry in root.tables("line", "name from to points")? {
            let name = entry.read("name", Item::name)?.unwrap_or_else(|| format!("line_{}", lines.len() + 1));
            let file = |name: &str| text::file_name(name).to_lowercase();
            entry.require(
                lines.iter().all(|line| file(&line.name) != file(&name)),
                "would write the same file as an earlier one; rename it",
            )?;
            let points = entry.read("points", Item::count)?.unwrap_or(200);
            entry.require(
                (1..=limits::SAMPLES).contains(&points),
                &format!("must have from 1 to the limit of {} `points`", limits::SAMPLES),
            )?;
            lines.push(Line {
                name,
                ends: [self.position(&entry.needs("from")?)?, self.position(&entry.needs("to")?)?],
                points,
            });
        }
        Ok(lines)
    }

    /// The kind of mesh that the keys describe. A script takes its `size` out of `meshing`.
    fn source(&mut self, mesh: &Item, meshing: &mut MeshOptions) -> Result<Source> {
        let allow_only = |keys: &[&str], kind: &str| {
            let is_allowed = |entry: &&Item| keys.iter().flat_map(|keys| keys.split(' ')).any(|key| key == entry.key);
            match mesh.entries()?.iter().find(|entry| !is_allowed(entry)) {
                Some(entry) => Err(entry.fault(format!("does not apply to a mesh {kind}; remove it"))),
                None => Ok(()),
            }
        };
        if let Some(file) = mesh.get("file") {
            let path = self.path(&file)?;
            if ending(&path) == "geo" {
                match meshing.mesher {
                    Mesher::Gmsh => allow_only(&["file size timeout mesher snap"], "that a script alone makes")?,
                    _ => allow_only(&["file", MESHING], "from a script")?,
                }
                return Ok(Source::Script { path, size: meshing.sizing.size.take() });
            }
            match meshing.mesher {
                Mesher::Cut => allow_only(&[FILE, MESHING], "from a file")?,
                _ => allow_only(&[FILE], "from a file, unless `mesher = \"cut\"`")?,
            }
            return Ok(Source::File { path, group_array: mesh.read("groups", Item::name)? });
        }
        let bounds = mesh.read("box", |item| item.bounds(|x| self.constant(x)))?.or(self.network_bounds);
        let bounds = bounds.ok_or_else(|| mesh.fault("needs `file`, or `box` with `cells` or `size`"))?;
        if meshing.sizing.size.is_none() {
            allow_only(&[GRID], "without `size`")?;
            return self.grid(mesh, bounds);
        }
        allow_only(&["box", MESHING], "with `size`")?;
        Ok(Source::Box { bounds, scale: 1.0 })
    }

    fn meshing(&self, mesh: &Item) -> Result<MeshOptions> {
        let mut all_keys: Vec<&str> = [FILE, GRID, MESHING].iter().flat_map(|keys| keys.split(' ')).collect();
        all_keys.sort_unstable();
        all_keys.dedup();
        mesh.with_keys(&all_keys.join(" "))?;
        let length = |key| mesh.read(key, |item| self.positive(item));
        let mut refinements = Vec::new();
        for entry in mesh.tables("refine", "near size")? {
            refinements.push((self.place(&entry.needs("near")?)?, self.positive(&entry.needs("size")?)?));
        }
        let sizing = Sizing {
            size: length("size")?,
            at_fractures: length("size_at_fractures")?,
            at_tips: length("size_at_tips")?,
            at_intersections: length("size_at_intersections")?,
            refinements,
            growth: length("growth")?.unwrap_or(Sizing::default().growth),
        };
        let polygons = |item: &Item| item.list().iter().map(|polygon| self.polygon(polygon)).collect();
        let distance = |item: &Item| {
            let distance = self.constant(item)?;
            item.require(distance >= 0.0, &format!("is {distance}; it must be 0 or a positive distance"))?;
            Ok(distance)
        };
        Ok(MeshOptions {
            mesher: mesh.read("mesher", Item::choice)?.unwrap_or_default(),
            snap: mesh.read("snap", distance)?,
            timeout: mesh.read("timeout", Item::positive)?,
            sizing,
            imprints: mesh.read("imprint", polygons)?.unwrap_or_default(),
        })
    }

    /// The corners of a point, a segment or a polygon.
    fn place(&self, item: &Item) -> Result<Vec<Point>> {
        let is_list_of_points = item.list().iter().all(Item::is_list);
        match &item.list()[..] {
            [point] if is_list_of_points => Ok(vec![self.point(point)?]),
            [_, _, ..] if is_list_of_points => Ok(self.polygon(item)?.corners().to_vec()),
            _ => Ok(vec![self.point(item)?]),
        }
    }

    fn grid(&self, mesh: &Item, bounds: Bounds) -> Result<Source> {
        let dimension = bounds.dimension();
        let counts = |item: &Item| {
            let counts = item.list().iter().map(|count| self.positive(count)).collect::<Result<Vec<_>>>()?;
            let is_valid = [1, dimension].contains(&counts.len()) && counts.iter().all(|count| count.fract() == 0.0);
            item.require(is_valid, &format!("must be {dimension} whole numbers, one for each axis of the box"))?;
            Ok([0, 1, 2].map(|axis| if axis < dimension { counts[axis % counts.len()] as usize } else { 1 }))
        };
        let perturb = |item: &Item| {
            let share = self.constant(item)?;
            item.require((0.0..0.5).contains(&share), "must be from 0 to below 0.5").map(|()| share)
        };
        let pattern =
            mesh.read("shape", Item::choice)?.unwrap_or(if dimension == 3 { Pattern::Hex } else { Pattern::Quad });
        let grid = Grid {
            bounds,
            counts: mesh.read("cells", counts)?.unwrap_or([8, 8, if dimension == 3 { 8 } else { 1 }]),
            pattern,
        };
        grid.require_feasible().map_err(|error| error.at(mesh.get("cells").unwrap_or(*mesh).place()))?;
        Ok(Source::Grid { grid, perturb: mesh.read("perturb", perturb)?.unwrap_or(0.0) })
    }
}
