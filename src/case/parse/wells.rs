//! The `[[well]]` entries of a case file.

use std::sync::Arc;

use crate::case::reader::CaseReader;
use crate::error::{Result, rounded};
use crate::geometry::{Point, Trajectory};
use crate::io::toml::Item;
use crate::io::{text, well_path};
use crate::problem::well::{Well, WellControl};
use crate::problem::{Position, Schedule};

const WELL: &str = "name path at open radius skin rate pressure head storage observed concentration temperature";

impl CaseReader<'_> {
    pub(super) fn wells(&mut self, root: &Item) -> Result<Vec<Well>> {
        let mut wells: Vec<Well> = Vec::new();
        for entry in root.tables("well", WELL)? {
            let name = entry.read("name", Item::name)?.unwrap_or_else(|| format!("well_{}", wells.len() + 1));
            let is_taken = wells.iter().any(|well| super::share_a_file(&well.name, &name));
            entry.require(!is_taken, "has the name of an earlier well, or one too like it for a file; rename it")?;
            let path = self.well_path(&entry)?;
            let radius = self.positive(&entry.needs("radius")?)?;
            let (control, schedule) = self.well_control(&entry)?;
            wells.push(Well {
                skin: entry.read("skin", |item| self.constant(item))?.unwrap_or(0.0),
                schedule,
                storage: entry.read("storage", |item| self.hole_storage(item))?.unwrap_or(0.0),
                concentration: self.of_inflow(&entry, "concentration")?,
                temperature: self.of_inflow(&entry, "temperature")?,
                ..Well::new(name, path, radius, control, format!("{}: [[well]]", entry.line()))
            });
        }
        Ok(wells)
    }

    /// The corners of a well's open length.
    pub(in crate::case) fn well_path(&mut self, entry: &Item) -> Result<Vec<Position>> {
        let (path, trajectory) = match entry.get("path").filter(|path| path.as_str().is_some()) {
            Some(file) => (file, self.trajectory_in_file(&file, entry)?),
            None => match entry.one_of(&["path", "at"])? {
                Some(at) if at.key == "at" => {
                    entry.one_of(&["at", "open"])?;
                    return Ok(vec![self.position(&at)?]);
                }
                Some(path) => (path, self.listed_trajectory(&path)?),
                None => return Err(entry.fault("needs a `path`, or in 2D `at`")),
            },
        };
        let whole = [0.0, trajectory.length()];
        let open = entry.read("open", |item| self.open_length(item, trajectory.length()))?.unwrap_or(whole);
        let position = |corner: Point| Position { coordinates: corner.as_slice().into(), place: path.place() };
        Ok(trajectory.between(open).into_iter().map(position).collect())
    }

    fn listed_trajectory(&self, path: &Item) -> Result<Trajectory> {
        let corners = path.list();
        path.require(
            corners.len() > 1 && corners.iter().all(Item::is_list),
            "must be two or more points, as in [[0, 0, 0], [0, 0, -100]], or the name of a CSV file",
        )?;
        let points = corners.iter().map(|corner| self.point_in_space(corner)).collect::<Result<Vec<_>>>()?;
        Ok(Trajectory::through(&points))
    }

    /// A survey starts at the well's `at`.
    fn trajectory_in_file(&mut self, file: &Item, entry: &Item) -> Result<Trajectory> {
        let collar = entry.read("at", |at| self.point_in_space(at))?;
        let path = self.path(file)?;
        let name = path.display().to_string();
        well_path::parse(&text::read(&path)?, &name, collar, self.observer)
            .map_err(|error| error.at(name).at(file.place()))
    }

    fn point_in_space(&self, item: &Item) -> Result<Point> {
        item.require(
            item.list().len() != 2,
            "needs 3 coordinates; a hole in a 2D mesh is a point, so give `at` in place of `path`",
        )?;
        self.point(item)
    }

    /// Two distances along a path of this length.
    fn open_length(&self, item: &Item, length: f64) -> Result<[f64; 2]> {
        match item.list().iter().map(|distance| self.constant(distance)).collect::<Result<Vec<_>>>()?[..] {
            [from, to] if 0.0 <= from && from < to && to <= length * (1.0 + 1e-9) => Ok([from, to]),
            _ => Err(item.fault(format!(
                "must be two distances along the path, in order, from 0 to its length of {}",
                rounded(length, 10)
            ))),
        }
    }

    fn well_control(&mut self, entry: &Item) -> Result<(WellControl, Option<Arc<Schedule>>)> {
        let Some(item) = entry.one_of(&["rate", "pressure", "head"])? else {
            return Err(
                entry.fault("needs a `rate`, a `pressure` or a `head`; `rate = 0` is a well that is not pumped")
            );
        };
        let (formula, schedule) = self.scheduled(&item)?;
        let control = match item.key {
            "rate" => WellControl::Rate(formula),
            "pressure" => WellControl::Pressure(formula),
            _ => WellControl::Potential(formula),
        };
        Ok((control, schedule))
    }

    fn hole_storage(&self, item: &Item) -> Result<f64> {
        let storage = self.constant(item)?;
        item.require(storage >= 0.0, &format!("is {storage}; it must not be negative"))?;
        Ok(storage)
    }
}
