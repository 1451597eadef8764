//! A case whose rock has no permeability, so that water flows in its fractures alone.

use super::Case;
use crate::error::{Result, bail, ensure};
use crate::mesh::Mesh;
use crate::mesher::Drilling;
use crate::problem::{Assignment, Problem};
use crate::progress::Observer;
use crate::table::{sorted_set, widen};

impl Case {
    /// `what` is a job, such as "`verify`".
    pub(crate) fn require_rock(&self, what: &str) -> Result<()> {
        ensure!(
            !self.physics.lacks_rock(),
            "{}: {what} needs the cells of the rock, which a permeability of 0 leaves out; give it a small one",
            self.name
        );
        Ok(())
    }

    /// Each well gets a hole, as no scheme has a line for it to draw from.
    pub(super) fn bind_to_fractures(
        &self,
        mesh: Mesh,
        assignment: Assignment,
        observer: &dyn Observer,
    ) -> Result<Problem> {
        let physics = &self.physics;
        let mut sources = physics.matrix.iter().filter_map(|(_, rock)| rock.source.as_ref());
        if let Some(source) = sources.find(|source| source.expr.as_constant() != Some(0.0)) {
            bail!("{}: rock with a permeability of 0 cannot have a source; give it to a [[fracture]]", source.place);
        }
        if let Some(line) = self.lines.first() {
            bail!(
                "{}: a line samples the rock, which has no pressure at a permeability of 0; remove it",
                line.ends[0].place
            );
        }
        let (mesh, assignment) = assignment.without_rock(mesh)?;
        ensure!(
            !assignment.tagging.faces.is_empty(),
            "{}: the rock has no permeability, and there is no fracture",
            self.name
        );
        let whole = Problem::new(mesh, physics.clone(), assignment)?;
        self.note_doubts_of(&whole, observer);

        let of_fractures = physics.fractures.iter().map(|entry| &entry.selector);
        let mut selectors = of_fractures.chain(physics.boundaries.iter().map(|entry| &entry.selector));
        let mut written = whole.clone();
        if !physics.wells.is_empty() || selectors.any(|selector| selector.condition.is_some()) {
            let drilled = Drilling::in_fractures_alone(&whole, observer).applied_to(&whole);
            (written, _) = drilled.map_err(|setback| setback.into_error(|flaw| format!("{}: {flaw}", self.name)))?;
        }
        require_wells_apart(&written)?;
        written.warn_of_unreached_boundaries(observer);
        let flowing = written.flowing(whole, observer)?;
        flowing.note_landings(observer)?;
        Ok(flowing)
    }
}

/// The flow between a wall and a given pressure that it touches would be infinite.
fn require_wells_apart(problem: &Problem) -> Result<()> {
    let outlets = problem.outlets();
    let held = outlets.iter().filter(|outlet| outlet.condition.fixes_pressure());
    let held = sorted_set(held.flat_map(|outlet| widen(problem.vertices_of(outlet))));
    for piece in problem.wall_pieces()? {
        let well = &problem.physics.wells[piece.well];
        ensure!(
            widen(problem.vertices_of(&piece.outlet)).all(|vertex| held.binary_search(&vertex).is_err()),
            "{}: well `{}` meets a fracture where that has a given pressure; move the well, or end it sooner",
            well.place,
            well.name
        );
    }
    Ok(())
}
