//! The symbol, the name and the formula of each norm.

use super::notation::Text;
use super::typed::Fact;
use crate::verify::NORMS;

/// How a report writes one of the [`NORMS`]. Symbols and formulas are for [`Text::marked`].
pub struct Norm {
    pub key: &'static str,
    pub symbol: &'static str,
    /// What it is the relative error of.
    pub subject: &'static str,
    formula: &'static str,
}

impl Norm {
    /// Its place in [`NORMS`].
    pub fn index(&self) -> usize {
        norm_named(self.key)
    }
}

/// The place of a name in [`NORMS`].
pub fn norm_named(name: &str) -> usize {
    NORMS.iter().position(|&known| known == name).expect("the name is that of a norm")
}

/// The norms of the error estimate.
pub const L2_NORMS: [Norm; 3] = [
    Norm {
        key: "l2_sol",
        symbol: "E_{sol}",
        subject: "the pressure, in $L^{2}$",
        formula: "(‖Πu − p‖_{Ω} + ‖Πu − p‖_{Γ}) / (‖p‖_{Ω} + ‖p‖_{Γ})",
    },
    Norm {
        key: "l2_grad",
        symbol: "E_{grad}",
        subject: "the gradient, in $L^{2}$",
        formula: "(‖∇_{D}u − ∇p‖_{Ω} + ‖∇_{D}u − ∇p‖_{Γ}) / (‖∇p‖_{Ω} + ‖∇p‖_{Γ})",
    },
    Norm {
        key: "l2_jump",
        symbol: "E_{jump}",
        subject: "the jumps, in $L^{2}$",
        formula: "∑_{α} ‖[Πu] − [p]‖_{α} / ∑_{α} ‖[p]‖_{α}",
    },
];

/// The norms that sample at centres.
pub const CENTRE_NORMS: [Norm; 3] = [
    Norm {
        key: "centre_sol",
        symbol: "e_{sol}",
        subject: "the pressure at the centres of cells and fracture faces",
        formula: "(|u − p|_{Ω} + |u − p|_{Γ}) / (|p|_{Ω} + |p|_{Γ})",
    },
    Norm {
        key: "centre_grad",
        symbol: "e_{grad}",
        subject: "the mean gradient of cells and fracture faces",
        formula: "(|⟨∇_{D}u⟩ − ∇p|_{Ω} + |⟨∇_{D}u⟩ − ∇p|_{Γ}) / (|∇p|_{Ω} + |∇p|_{Γ})",
    },
    Norm {
        key: "centre_jump",
        symbol: "e_{jump}",
        subject: "the jumps at the centres of fracture faces",
        formula: "∑_{α} |[u] − [p]|_{α} / ∑_{α} |[p]|_{α}",
    },
];

pub fn all_norms() -> impl Iterator<Item = &'static Norm> {
    L2_NORMS.iter().chain(&CENTRE_NORMS)
}

/// Explains every symbol of the [`formulas`].
pub const NOTATION: &str = "The exact pressure is $p$. The scheme's unknowns are $u$, its function is $Πu$ and its \
    gradient is $∇_{D}u$, whose mean over a cell or a face is $⟨∇_{D}u⟩$. The matrix is $Ω$, the fractures are $Γ$, \
    and $α$ is one side of one fracture, where $[p]$ is the matrix trace less the fracture pressure. On each of \
    these, $‖v‖ = (∫ v^{2})^{1/2}$, and $|v| = (∑_{K} m_{K} v(x_{K})^{2})^{1/2}$ over its cells or faces $K$, of \
    measure $m_{K}$ and centre $x_{K}$. Where a denominator vanishes, that of $E_{sol}$ stands in. Orders are with \
    respect to $h = N^{−1/d}$, for $N$ cells in $d$ dimensions.";

/// Each norm's key in the JSON and the CSV, with its formula.
pub fn formulas() -> Vec<Fact> {
    all_norms().map(|norm| (norm.key.into(), Text::marked(&format!("${} = {}$", norm.symbol, norm.formula)))).collect()
}
