//! The rims and the intersections of the fractures, as lines that meet only at their ends.
//!
//! A line is kept once for all the pieces that it is in, so whatever divides it in one plate divides it in the others.
//! That is why the plates can be triangulated apart, and still conform.

use rayon::prelude::*;
use smallvec::{SmallVec, smallvec};

use super::Layout;
use crate::error::Setback;
use crate::geometry::{Bounds, Point, point_distance, show};
use crate::mesher::noise_in;
use crate::mesher::snap::Moves;
use crate::table::{DisjointSets, Table, sorted_set, widen};

/// Dividing a line bends it by up to the tolerance, which may bring it near others. Most networks settle in three rounds.
const MOST_ROUNDS: usize = 30;

#[derive(Clone)]
pub struct Line {
    pub ends: [u32; 2],
    pub pieces: SmallVec<[u32; 2]>,
}

pub struct Arrangement {
    pub points: Vec<Point>,
    pub lines: Vec<Line>,
    pub bends: Moves,
}

/// How two lines of a plate meet, other than at a common end.
enum Contact {
    /// Two points in one place.
    Twins([u32; 2]),
    OnLine {
        line: u32,
        point: u32,
    },
    Crossing {
        lines: [u32; 2],
        point: Point,
    },
}

/// A line in a plate's coordinates.
struct Trace {
    line: u32,
    ends: [u32; 2],
    places: [Point; 2],
    bounds: Bounds,
}

impl Arrangement {
    /// `pairs` are the pieces that may intersect.
    pub fn new(layout: &Layout, pairs: &[[u32; 2]]) -> Result<Self, Setback> {
        let mut own = Self { points: Vec::new(), lines: Vec::new(), bends: Moves::default() };
        for (number, piece) in (0..).zip(&layout.pieces) {
            let first = own.points.len() as u32;
            let count = piece.polygon.corners().len() as u32;
            own.points.extend(piece.polygon.corners());
            let edge = |k: u32| Line { ends: [first + k, first + (k + 1) % count], pieces: smallvec![number] };
            own.lines.extend((0..count).map(edge));
        }
        let in_two_plates =
            pairs.par_iter().filter(|&&[a, b]| layout.plate_of[a as usize] != layout.plate_of[b as usize]);
        let intersections_of = |&pair: &[u32; 2]| {
            let [a, b] = pair.map(|piece| &layout.pieces[piece as usize].polygon);
            a.intersections(b, layout.bounds.rounding()).into_iter().map(move |ends| (pair, ends))
        };
        for (pair, (from, to)) in in_two_plates.flat_map_iter(intersections_of).collect::<Vec<_>>() {
            let ends = [from, to].map(|point| own.add(point));
            own.lines.push(Line { ends, pieces: pair.into() });
        }
        for _ in 0..MOST_ROUNDS {
            own.merge_copies();
            let contacts = own.contacts(layout);
            if contacts.is_empty() {
                return Ok(own);
            }
            own.settle(contacts, &layout.bounds);
        }
        let place = match own.contacts(layout).first() {
            Some(Contact::Twins([point, _]) | Contact::OnLine { point, .. }) => own.points[*point as usize],
            Some(Contact::Crossing { point, .. }) => *point,
            None => layout.bounds.centre(),
        };
        Err(Setback::Flaw(format!("the intersections near {} cannot be told apart", show(&place))))
    }

    fn add(&mut self, point: Point) -> u32 {
        self.points.push(point);
        self.points.len() as u32 - 1
    }

    fn ends_of(&self, line: &Line) -> [Point; 2] {
        line.ends.map(|end| self.points[end as usize])
    }

    /// Drops the lines of no length too.
    fn merge_copies(&mut self) {
        self.lines.retain(|line| line.ends[0] != line.ends[1]);
        self.lines.iter_mut().for_each(|line| line.ends.sort_unstable());
        self.lines.par_sort_by_key(|line| line.ends);
        self.lines.dedup_by(|later, first| {
            if later.ends == first.ends {
                first.pieces = sorted_set(first.pieces.iter().chain(&later.pieces).copied()).into();
            }
            later.ends == first.ends
        });
    }

    pub fn lines_of_plates(&self, layout: &Layout) -> Table {
        let plates_of_lines = Table::build(self.lines.len(), |line, row| {
            let start = row.len();
            for plate in widen(&self.lines[line].pieces).map(|piece| layout.plate_of[piece]) {
                if !row[start..].contains(&plate) {
                    row.push(plate);
                }
            }
        });
        plates_of_lines.transposed(layout.plates.len())
    }

    /// Sweeps each plate along its first axis.
    fn contacts(&self, layout: &Layout) -> Vec<Contact> {
        let lines_of = self.lines_of_plates(layout);
        let in_plate = |plate: usize| {
            let project = layout.projection_on(plate);
            let trace_of = |&line: &u32| {
                let own = &self.lines[line as usize];
                let places = self.ends_of(own).map(|end| project(&end));
                Trace { line, ends: own.ends, places, bounds: Bounds::of(places).grown(layout.tolerance) }
            };
            let mut traces: Vec<Trace> = lines_of[plate].iter().map(trace_of).collect();
            traces.sort_by(|a, b| a.bounds.min.x.total_cmp(&b.bounds.min.x));
            let mut contacts = Vec::new();
            for (place, own) in traces.iter().enumerate() {
                let beside = traces[place + 1..].iter().take_while(|other| other.bounds.min.x <= own.bounds.max.x);
                for other in beside.filter(|other| other.bounds.meets(&own.bounds)) {
                    self.add_contacts([own, other], layout.tolerance, &mut contacts);
                }
            }
            contacts
        };
        (0..layout.plates.len()).into_par_iter().flat_map_iter(in_plate).collect()
    }

    fn add_contacts(&self, [first, second]: [&Trace; 2], tolerance: f64, contacts: &mut Vec<Contact>) {
        let known = contacts.len();
        for (line, other) in [(first, second), (second, first)] {
            for (&point, place) in other.ends.iter().zip(&other.places).filter(|own| !line.ends.contains(own.0)) {
                if let Some(end) = line.places.iter().position(|end| (end - place).norm() <= tolerance) {
                    contacts.push(Contact::Twins([point, line.ends[end]]));
                } else if point_distance(place, &line.places[0], &line.places[1]) <= tolerance {
                    contacts.push(Contact::OnLine { line: line.line, point });
                }
            }
        }
        if contacts.len() > known || first.ends.iter().any(|end| second.ends.contains(end)) {
            return;
        }
        let heights = |own: &Trace, over: &Trace| {
            own.places.map(|place| (over.places[1] - over.places[0]).cross(&(place - over.places[0])).z)
        };
        let [[a, b], [c, d]] = [heights(first, second), heights(second, first)];
        let share = a / (a - b);
        // Between lines that are in line, the signs are those of rounding.
        let place = first.places[0].lerp(&first.places[1], share);
        if a * b < 0.0 && c * d < 0.0 && point_distance(&place, &second.places[0], &second.places[1]) <= tolerance {
            let [from, to] = self.ends_of(&self.lines[first.line as usize]);
            contacts.push(Contact::Crossing { lines: [first.line, second.line], point: from + (to - from) * share });
        }
    }

    /// Leads each line through the points on it, and makes twins one. What is on a side of the box stays there.
    fn settle(&mut self, contacts: Vec<Contact>, bounds: &Bounds) {
        let mut twins = Vec::new();
        let mut stops = Vec::new();
        for contact in contacts {
            match contact {
                Contact::Twins(pair) => twins.push(pair),
                Contact::OnLine { line, point } => stops.push([line, point]),
                Contact::Crossing { lines, point } => {
                    let point = self.add(point);
                    stops.extend(lines.map(|line| [line, point]));
                }
            }
        }
        for stops in sorted_set(stops).chunk_by(|a, b| a[0] == b[0]) {
            self.lead_through(stops[0][0] as usize, stops.iter().map(|stop| stop[1]).collect(), bounds);
        }
        let mut same = DisjointSets::new(self.points.len());
        twins.iter().for_each(|&[a, b]| same.join(a as usize, b as usize));
        for point in widen(&sorted_set(twins.into_iter().flatten())) {
            let (place, kept) = (self.points[point], same.root(point));
            self.note_bend((self.points[kept] - place).norm(), bounds);
            put_on_sides_of(&[place], &mut self.points[kept], bounds);
        }
        for end in self.lines.iter_mut().flat_map(|line| &mut line.ends) {
            *end = same.root(*end as usize) as u32;
        }
    }

    fn lead_through(&mut self, line: usize, mut stops: Vec<u32>, bounds: &Bounds) {
        let [from, to] = self.ends_of(&self.lines[line]);
        let along = |stop: &u32| (self.points[*stop as usize] - from).dot(&(to - from));
        stops.sort_by(|a, b| along(a).total_cmp(&along(b)));
        for stop in stops {
            self.note_bend(point_distance(&self.points[stop as usize], &from, &to), bounds);
            put_on_sides_of(&[from, to], &mut self.points[stop as usize], bounds);
            let start = std::mem::replace(&mut self.lines[line].ends[0], stop);
            self.lines.push(Line { ends: [start, stop], pieces: self.lines[line].pieces.clone() });
        }
    }

    fn note_bend(&mut self, distance: f64, bounds: &Bounds) {
        if distance > 100.0 * noise_in(bounds) {
            self.bends.add(distance);
        }
    }

    /// Halves the lines until they have the size.
    pub fn divide(&mut self, layout: &Layout) {
        let mut line = 0;
        while line < self.lines.len() {
            let [from, to] = self.ends_of(&self.lines[line]);
            if layout.is_long([from, to], &self.lines[line].pieces) {
                let middle = self.add(from + (to - from) / 2.0);
                let end = std::mem::replace(&mut self.lines[line].ends[1], middle);
                self.lines.push(Line { ends: [middle, end], pieces: self.lines[line].pieces.clone() });
            } else {
                line += 1;
            }
        }
    }
}

/// Moves a point onto each side of the box that has all of some others.
fn put_on_sides_of(others: &[Point], point: &mut Point, bounds: &Bounds) {
    for (axis, level) in (0..2 * bounds.dimension()).map(|side| bounds.side(side)) {
        if others.iter().all(|other| (other[axis] - level).abs() <= bounds.noise()) {
            point[axis] = level;
        }
    }
}
