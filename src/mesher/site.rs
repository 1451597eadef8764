//! Turns the curved surfaces of a request into flat pieces: the top and bottom, the layers' horizons and the faults.

use super::abutments::{Abutment, Abutments, Closure, rim_of};
use super::bundle::lips::{Handling, Lips, Poke};
use super::bundle::{Bundles, Nearness};
use super::relief::{BOTTOM, FIRST_LAYER, Landscape, Relief, TOP};
use super::simplify::{Limits, distance_between};
use super::{Extent, Mesher, Request, columns};
use crate::error::{Result, bail, ensure, rounded};
use crate::geometry::{Bounds, Point, Polygon, Triangulation, show};
use crate::mesh::Mesh;
use crate::mesh::room::Method;
use crate::network::{Horizon, Horizons, Outline, up_axis};
use crate::progress::Observer;

/// What takes the place of a request's curved surfaces.
#[derive(Default)]
pub struct Site<'a> {
    /// The domain, if the top, the bottom or the layers change it.
    pub domain: Option<Extent>,
    /// The facets of the layers' horizons, unless that domain follows them already.
    pub imprints: Vec<Polygon>,
    /// The curved faults, each with its place among the request's fractures. `None` if it is outside the box.
    pub faults: Vec<(usize, Option<Outline>)>,
    relief: Option<Relief<'a>>,
    /// How far each surface is from its pieces, with what a message calls it. The horizons come first, unless all are level.
    distances: Vec<(f64, String)>,
    /// The widest gap that was closed at a fault's rim, and that fault's name.
    widest_gap: Option<(f64, String)>,
    /// For each fracture of the request, if some are curved.
    handlings: Vec<Handling>,
    /// How closely the faults are to be followed.
    tolerance: f64,
}

impl<'a> Site<'a> {
    pub fn new(domain: &Extent, request: &Request, observer: &'a dyn Observer) -> Result<Self> {
        let mut site = Self::default();
        site.follow_horizons(domain, request, observer)?;
        if request.fractures.iter().any(|outline| outline.surface.is_some()) {
            observer.stage("meshing: simplifying faults");
            site.follow_faults(domain, request, observer)?;
        }
        Ok(site)
    }

    /// Gives the finished mesh the groups of its layers, trims its faults, and says how near it is to the surfaces.
    pub fn finish(&self, mesh: &mut Mesh, request: &Request, observer: &dyn Observer) {
        if let Some(relief) = &self.relief
            && !request.layers.are_level()
            && request.layers.groups_in(mesh).is_empty()
        {
            columns::add_layer_groups(mesh, relief, request.layers);
        }
        if let Some((gap, name)) = &self.widest_gap {
            observer.note(&format!(
                "where a curved fault ends on another surface, its rim is carried through, so that no gap opens; the \
                 widest was {}, at `{name}`. `snap = 0` turns it off",
                rounded(*gap, 2)
            ));
        }
        if self.handlings.len() > 1 {
            self.trim_lips(mesh, request, observer);
        }
        let Some((distance, name)) = self.distances.iter().max_by(|a, b| a.0.total_cmp(&b.0)) else { return };
        mesh.provenance.surface_distance = Some(*distance);
        let reached =
            format!("the mesh follows its surfaces to within {}, and is farthest from {name}", rounded(*distance, 3));
        match request.options.sizing.surface_tolerance {
            _ if mesh.distance_from_surfaces().is_none() => {}
            Some(asked) if *distance > asked => observer.warning(&format!(
                "{reached}. That is more than `surface_tolerance`, as the surface is too rough or steep there, or runs \
                 along another; smooth it"
            )),
            Some(_) => observer.note(&reached),
            None => observer.note(&format!("{reached}; `surface_tolerance` in [mesh] sets that distance")),
        }
    }

    /// Makes the faults end on what they barely pass through, and warns of those that still pass.
    fn trim_lips(&self, mesh: &mut Mesh, request: &Request, observer: &dyn Observer) {
        let mut lips = Lips::new(mesh, &self.handlings, self.tolerance);
        let trimmed = if request.options.snap_in(&mesh.bounds) > 0.0 { lips.trim() } else { None };
        let names = |poke: &Poke| [poke.fault, poke.host].map(|number| &self.handlings[number].name);
        for poke in lips.remaining() {
            let [fault, host] = names(&poke);
            observer.warning(&format!(
                "`{fault}` passes through `{host}` by {} at {}, which is less than the tolerance of the surfaces, or \
                 comes from carrying its rim through. If `{host}` is a barrier and `{fault}` conducts, water may \
                 bypass the barrier there; trim `{fault}`, or set `intersections = \"resistive\"` in [model]",
                rounded(poke.depth, 2),
                show(&poke.place)
            ));
        }
        let Some((poke, regrouping)) = trimmed else { return };
        regrouping.apply(mesh);
        mesh.provenance.trimmed = Some(poke.depth);
        let [fault, host] = names(&poke);
        observer.note(&format!(
            "where a curved fault passes only a little way through another fracture, it is trimmed to end on it; the \
             most was {}, where `{fault}` meets `{host}` at {}. `snap = 0` turns it off",
            rounded(poke.depth, 2),
            show(&poke.place)
        ));
    }

    fn follow_horizons(&mut self, domain: &Extent, request: &Request, observer: &'a dyn Observer) -> Result<()> {
        let options = request.options;
        let has_limits = options.top.is_some() || options.bottom.is_some();
        let is_followed = domain.cells().is_some_and(|mesh| !request.layers.groups_in(mesh).is_empty());
        if !has_limits && (request.layers.0.is_empty() || is_followed) {
            return Ok(());
        }
        observer.stage("meshing: following horizons");
        let landscape = landscape(domain, request, observer)?;
        let curved = landscape.horizons.iter().find(|horizon| horizon.as_level().is_none()).cloned();
        if let (Some(curved), Mesher::Gmsh) = (&curved, options.mesher) {
            bail!("{} is not level, and only the built-in mesher follows that; leave out `mesher`", curved.place);
        }
        let size = if curved.is_some() { cell_size(domain, request) } else { landscape.bounds.diagonal() };
        options.sizing.require_room_in(domain, Method::Cutting)?;
        let relief = Relief::new(landscape, size, options.sizing.closeness(size))?;
        if curved.is_some() {
            let places = relief.landscape.horizons.iter().map(|horizon| horizon.place.clone());
            self.distances.extend(relief.distances()?.into_iter().zip(places));
        }
        if curved.is_some() && domain.cells().is_none() {
            self.domain = Some(Extent::Columns(Box::new(columns::fill(&relief, size, request.layers)?)));
        } else {
            self.imprint_layers(domain, &relief)?;
        }
        self.relief = Some(relief);
        Ok(())
    }

    /// For a mesh, or a box whose horizons are all level.
    fn imprint_layers(&mut self, domain: &Extent, relief: &Relief) -> Result<()> {
        let up = relief.up();
        let mut bounds = relief.landscape.bounds;
        if let Extent::Box(_) = domain {
            bounds.min[up] = relief.columns[0].heights[BOTTOM];
            bounds.max[up] = relief.columns[0].heights[TOP];
            ensure!(bounds.max[up] > bounds.min[up], "the top is nowhere above the bottom; lower the bottom");
            self.domain = Some(Extent::Box(bounds));
        }
        for (number, horizon) in relief.landscape.horizons.iter().enumerate().skip(FIRST_LAYER) {
            match horizon.as_level() {
                Some(level) if bounds.min[up] < level && level < bounds.max[up] => {
                    let corners = bounds.side_polygon(2 * up).corners().to_vec();
                    let raised = corners.iter().map(|corner| corner + Point::ith(up, level - bounds.min[up]));
                    self.imprints.push(Polygon::new(raised.collect())?);
                }
                Some(_) => {}
                None => self.imprints.extend(relief.facets(number)),
            }
        }
        Ok(())
    }

    fn follow_faults(&mut self, given: &Extent, request: &Request, observer: &dyn Observer) -> Result<()> {
        let domain = self.domain.as_ref().unwrap_or(given);
        let bounds = domain.bounds();
        // The mesher says what is wrong with a surface in 2D.
        if bounds.dimension() == 2 {
            return Ok(());
        }
        let sizing = &request.options.sizing;
        let size = cell_size(domain, request).min(sizing.at_fractures.unwrap_or(f64::INFINITY));
        let limits = Limits { tolerance: sizing.closeness(size).tolerance, size, bounds };
        // What counts as meeting is the same in every fit. Each of two surfaces may be off by its own distance.
        self.tolerance = sizing.tolerance(size);
        let reach = 2.0 * self.tolerance;
        let mut abutments = self.limits_and_horizons(domain, request, reach);
        let snap = request.options.snap_in(&bounds);
        let rounding = bounds.rounding();
        let nearness = Nearness { reach: if snap > 0.0 { self.tolerance } else { rounding }, snap, rounding };
        let mut bundles = Bundles::new(nearness);
        self.handlings.extend(request.fractures.iter().map(|outline| Handling {
            name: outline.name.clone(),
            is_curved: outline.surface.is_some(),
            ..Handling::default()
        }));
        for (number, outline) in request.fractures.iter().enumerate() {
            let Some(surface) = &outline.surface else {
                let pieces = outline.pieces.iter().filter(|piece| piece.space() == 3).cloned();
                abutments.extend(pieces.map(|polygon| Abutment { polygon, reach, owner: Some(number) }));
                continue;
            };
            match self.facets_as_horizon(surface) {
                Some(facets) => self.faults.push((number, with_pieces(outline, facets))),
                None => bundles.add(number, surface).map_err(|error| error.at(called(outline)))?,
            }
        }
        let rims: Vec<Vec<[Point; 2]>> = request.fractures.iter().map(|outline| rim_edges(outline)).collect();
        let mut simple_bundles = Vec::new();
        for bundle in bundles.into_vec() {
            let others = (0..rims.len()).filter(|number| !bundle.faults.contains(number));
            let other_rims: Vec<[Point; 2]> = others.flat_map(|number| &rims[number]).copied().collect();
            let simple = bundle.simplified(&other_rims, limits, observer)?;
            for &number in &simple.faults {
                let outline = request.fractures[number];
                let Some(original) = &outline.surface else { continue };
                let distance = distance_between(original, &simple.fault(number), limits);
                self.handlings[number].distance = distance;
                self.distances.push((distance, called(outline)));
            }
            let owner = Some(simple.faults[0]);
            abutments.extend(simple.surface.polygons().into_iter().map(|polygon| Abutment { polygon, reach, owner }));
            simple_bundles.push(simple);
        }
        let abutments = Abutments::new(abutments, size / 32.0, domain.noise());
        for mut bundle in simple_bundles {
            let first = bundle.faults[0];
            let Closure { widest_gap: gap, carried, advance } =
                if snap > 0.0 { abutments.close_gaps(&mut bundle.surface, first) } else { Closure::default() };
            if gap > self.widest_gap.as_ref().map_or(0.0, |widest| widest.0) {
                self.widest_gap = Some((gap, request.fractures[first].name.clone()));
            }
            for &number in &bundle.faults {
                self.handlings[number].advance = advance;
                self.handlings[number].carried.clone_from(&carried);
                self.faults.push((number, with_pieces(request.fractures[number], bundle.fault(number).polygons())));
            }
        }
        Ok(())
    }

    /// A fault that is also a layer's horizon must have the same facets, or slivers would lie between the two.
    fn facets_as_horizon(&self, surface: &Triangulation) -> Option<Vec<Polygon>> {
        let relief = self.relief.as_ref()?;
        let layer = relief.landscape.horizons[FIRST_LAYER..].iter().position(|own| own.is_made_of(surface))?;
        Some(relief.facets(FIRST_LAYER + layer))
    }

    /// The boundary of a 3D domain, and the facets of the horizons. A rough horizon has a longer reach.
    fn limits_and_horizons(&self, domain: &Extent, request: &Request, reach: f64) -> Vec<Abutment> {
        let boundary: Vec<Polygon> = match domain.cells() {
            None => (0..Bounds::SIDES.len()).map(|side| domain.bounds().side_polygon(side)).collect(),
            Some(mesh) => {
                let polygon_of = |face: u32| Polygon::new(mesh.face_points(face as usize).collect()).ok();
                mesh.boundary_faces().into_iter().filter_map(polygon_of).collect()
            }
        };
        let mut abutments: Vec<_> =
            boundary.into_iter().map(|polygon| Abutment { polygon, reach, owner: None }).collect();
        let Some(relief) = &self.relief else { return abutments };
        for horizon in 0..relief.landscape.horizons.len() {
            let reach = reach + self.distances.get(horizon).map_or(0.0, |distance| distance.0);
            let is_horizon = |surface: &Triangulation| relief.landscape.horizons[horizon].is_made_of(surface);
            let owner = request.fractures.iter().position(|outline| outline.surface.as_deref().is_some_and(is_horizon));
            abutments.extend(relief.facets(horizon).into_iter().map(|polygon| Abutment { polygon, reach, owner }));
        }
        abutments
    }
}

/// What a message calls a fracture.
fn called(outline: &Outline) -> String {
    format!("fracture `{}`", outline.name)
}

/// The edges of a curved fault's rim; none for another fracture.
fn rim_edges(outline: &Outline) -> Vec<[Point; 2]> {
    let Some(surface) = &outline.surface else { return Vec::new() };
    rim_of(surface).into_iter().map(|(edge, _)| edge.map(|end| surface.points[end as usize])).collect()
}

fn with_pieces(outline: &Outline, pieces: Vec<Polygon>) -> Option<Outline> {
    let surface = outline.surface.clone();
    (!pieces.is_empty()).then(|| Outline { surface, ..Outline::of_pieces(outline.name.clone(), pieces) })
}

/// The horizons of a domain. A box's own bottom and top stand in for missing ones; a mesh gets level ones outside it.
fn landscape<'a>(domain: &Extent, request: &Request, observer: &'a dyn Observer) -> Result<Landscape<'a>> {
    let Horizons(layers) = request.layers;
    let bounds = domain.bounds();
    let frame = domain.frame();
    let up = bounds.dimension() - 1;
    let world_up = domain.cells().map_or(up, up_axis);
    let is_upright = (frame.to_working(&Point::ith(world_up, 1.0))[up] - 1.0).abs() < 1e-9;
    ensure!(is_upright, "layers cannot be cut into a 2D mesh in a slanted plane; select them with `where`");
    let margin = if domain.cells().is_some() { bounds.diagonal() } else { 0.0 };
    let bottom = Horizon::level(bounds.min[up] - margin, "the bottom of the box");
    let top = Horizon::level(bounds.max[up] + margin, "the top of the box");
    let mut horizons =
        vec![request.options.bottom.clone().unwrap_or(bottom), request.options.top.clone().unwrap_or(top)];
    horizons.extend(layers.iter().cloned());
    let outline = request.options.outline.clone().filter(|_| up == 2);
    Ok(Landscape { horizons, bounds, frame, world_up, outline, observer })
}

/// The edge length that most cells will have.
fn cell_size(domain: &Extent, request: &Request) -> f64 {
    let asked = request.options.sizing.coarsest(&domain.bounds());
    let Extent::Mesh(mesh) = domain else { return asked };
    // A regular tetrahedron fills 0.118 of the cube of its edge, and a triangle 0.433 of the square.
    let share = if mesh.dimension == 3 { 0.118 } else { 0.433 };
    asked.min((mesh.volume() / (share * mesh.cell_count() as f64)).powf(1.0 / mesh.dimension as f64))
}
