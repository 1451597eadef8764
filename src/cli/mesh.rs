use std::path::PathBuf;
use std::sync::Arc;

use super::input::{MeshOutput, positive};
use super::{Console, Summary};
use crate::case::{Case, Source};
use crate::error::{Result, bail, ensure, invalid, rounded};
use crate::geometry::{Bounds, show};
use crate::gmsh::{Block, Sizing};
use crate::io::networks::{self, Format};
use crate::io::{ending, text};
use crate::problem::{FractureEntry, Selector};
use crate::progress::Observer;

/// Make a mesh that conforms to the fractures, with Gmsh
#[derive(clap::Args)]
#[command(
    mut_arg("output", |argument| argument.required(true)),
    after_help = "Examples:\n  fissura mesh fractures.csv --box 0,0,0,100,100,100 --size 8 -o block.msh\n  fissura mesh case.toml --size-at-tips 1 -o block.msh"
)]
pub struct MakeMesh {
    /// A case file (.toml), a fracture network, or a Gmsh script (.geo), which is run
    input: PathBuf,
    #[command(flatten)]
    output: MeshOutput,
    /// The domain: its lower corner, then its upper one [default: the input's, or around the fractures]
    #[arg(long = "box", value_name = "X0,Y0[,Z0],X1,Y1[,Z1]", value_parser = corners, allow_hyphen_values = true)]
    bounds: Option<Bounds>,
    /// The length of cell edges [default: the input's, or a tenth of the box]
    #[arg(long, value_name = "LENGTH", value_parser = positive)]
    size: Option<f64>,
    /// A smaller length on fractures
    #[arg(long, value_name = "LENGTH", value_parser = positive)]
    size_at_fractures: Option<f64>,
    /// A smaller length at buried tips
    #[arg(long, value_name = "LENGTH", value_parser = positive)]
    size_at_tips: Option<f64>,
    /// A smaller length at intersections
    #[arg(long, value_name = "LENGTH", value_parser = positive)]
    size_at_intersections: Option<f64>,
    /// How much the length grows per distance from those places [default: 0.3]
    #[arg(long, value_name = "RATE", value_parser = positive)]
    growth: Option<f64>,
    /// The time that Gmsh may take [default: 1800]
    #[arg(long, value_name = "SECONDS", value_parser = positive)]
    timeout: Option<f64>,
    /// The format of a network file
    #[arg(long, value_name = "FORMAT", default_value = "auto")]
    network_format: Format,
}

fn corners(text: &str) -> Result<Bounds, &'static str> {
    let numbers: Option<Vec<f64>> =
        text.split([',', ' ', '[', ']']).filter(|word| !word.is_empty()).map(text::number).collect();
    numbers
        .and_then(|numbers| Bounds::from_corners(&numbers))
        .ok_or("expected the lower corner and then the upper one, as in 0,0,0,1,1,1")
}

impl MakeMesh {
    pub fn run(self, console: &Console) -> Result<Summary> {
        self.output.require_known_format()?;
        let mut case = self.case(console)?;
        case.timeout = self.timeout.unwrap_or(case.timeout);
        let mut mesh = case.load(console)?.connect(console)?;
        let tagging = case.assign(&mut mesh, console)?.tagging;
        tagging.add_groups_to(&mut mesh);
        let mut summary = super::tag::describe(&mesh, &tagging.network(&mesh), &tagging)?;
        self.output.write(&case, &mut summary, false, || mesh.to_elements())?;
        Ok(summary)
    }

    /// The input as a case, with the flags in place of its own settings.
    fn case(&self, console: &Console) -> Result<Case> {
        let (path, mut file_bounds) = (&self.input, None);
        let with_fractures = |source: Source, outlines| {
            let (mut case, selector) =
                (Case::of_source(path, source), Selector { place: path.display().to_string(), ..Selector::default() });
            Arc::make_mut(&mut case.physics).fractures.push(FractureEntry {
                selector,
                outlines,
                ..FractureEntry::default()
            });
            case
        };
        let mut case = match ending(path).as_str() {
            "toml" => Case::read_observed(path, console)?,
            "geo" => with_fractures(Source::Script { path: path.clone(), size: None }, Vec::new()),
            "msh" | "vtu" | "vtk" => bail!("{} is a mesh already; convert it with `fissura import`", path.display()),
            _ => {
                let network = networks::read(path, self.network_format, console)?;
                file_bounds = network.bounds;
                with_fractures(Source::Missing, network.outlines)
            }
        };
        let shapes_block = self.bounds.is_some()
            || [self.size_at_fractures, self.size_at_tips, self.size_at_intersections, self.growth]
                .iter()
                .any(Option::is_some);
        let (bounds, own) = match &mut case.source {
            Source::Script { size, .. } => {
                ensure!(!shapes_block, "a script sets its own domain and refinement; only --size applies to it");
                *size = self.size.or(*size);
                return Ok(case);
            }
            Source::Grid { .. }
                if !shapes_block
                    && self.size.is_none()
                    && case.physics.fractures.iter().all(|entry| entry.outlines.is_empty()) =>
            {
                return Ok(case);
            }
            Source::Grid { grid, .. } => (Some(grid.bounds), None),
            Source::Block(block) => (Some(block.bounds), Some(block.clone())),
            Source::Missing | Source::File { .. } => (file_bounds, None),
        };
        let bounds = self.bounds.or(bounds).map_or_else(|| box_around(&case, console), Ok)?;
        let plain = Block {
            bounds,
            imprints: Vec::new(),
            sizing: Sizing::uniform(bounds.extent().amax() / 10.0),
            refinements: Vec::new(),
        };
        let block = own.unwrap_or(plain);
        let own = block.sizing;
        let sizing = Sizing {
            size: self.size.unwrap_or(own.size),
            at_fractures: self.size_at_fractures.or(own.at_fractures),
            at_tips: self.size_at_tips.or(own.at_tips),
            at_intersections: self.size_at_intersections.or(own.at_intersections),
            growth: self.growth.unwrap_or(own.growth),
        };
        if self.size.is_none() && !matches!(case.source, Source::Block(_)) {
            console.note(&format!("no --size was given, so cells are about {} across", rounded(sizing.size, 4)));
        }
        case.source = Source::Block(Block { bounds, sizing, ..block });
        Ok(case)
    }
}

fn box_around(case: &Case, console: &Console) -> Result<Bounds> {
    let outlines = case.outlines();
    let Bounds { min, max } = outlines.iter().map(|outline| outline.bounds()).fold(Bounds::EMPTY, Bounds::union);
    let dimension = outlines.first().map_or(0, |outline| outline.space());
    let bounds = Bounds::from_corners(&[&min.as_slice()[..dimension], &max.as_slice()[..dimension]].concat());
    let bounds =
        bounds.ok_or_else(|| invalid!("{} gives no domain, and no fractures that span one; give --box", case.name))?;
    console.note(&format!(
        "no --box was given, so the domain is the box around the fractures, from {} to {}",
        show(&min),
        show(&max)
    ));
    Ok(bounds)
}
