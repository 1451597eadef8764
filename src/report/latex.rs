//! A convergence study as LaTeX: its tables and its figures, to put into a paper, and a document around both.

use super::convergence::Report;
use super::norms::{NOTATION, formulas};
use super::notation::Text;
use super::plot::Plot;
use super::sheet::Sheet;
use super::typed::{Fact, exact_solution};
use crate::io::text::latex;

impl Report {
    /// The name and the content of each file.
    pub(super) fn latex_files(&self) -> [(&'static str, String); 3] {
        let tables: String = self.sheets().iter().map(Sheet::latex).collect();
        let figures: String = self.plots().iter().filter_map(Plot::latex).collect();
        let title = latex(&self.title);
        [
            ("report.tex", format!("% The tables of {title}. They need no package.\n\n{tables}")),
            ("figures.tex", format!("% The figures of {title}. They need \\usepackage{{pgfplots}}.\n\n{figures}")),
            ("document.tex", self.document()),
        ]
    }

    fn document(&self) -> String {
        let mut body = format!("{}\n\n{}", latex(&self.verdict()), section("What was solved", &self.facts));
        if self.has_errors() {
            body += &section("Exact solution", &exact_solution(&self.case_text));
            body += &section("Norms", &formulas());
            body += &Text::marked(NOTATION).latex();
        }
        let title = latex(&self.title);
        format!(
            "\\documentclass{{article}}
\\usepackage[margin=2cm]{{geometry}}
\\usepackage{{pgfplots}}
\\pgfplotsset{{compat=1.16}}
\\begin{{document}}
\\section*{{Convergence: {title}}}
{body}

\\input{{report}}
\\clearpage
\\input{{figures}}
\\end{{document}}
"
        )
    }
}

fn section(heading: &str, facts: &[Fact]) -> String {
    let mut source = format!("\\subsection*{{{heading}}}\n\\begin{{description}}\\raggedright\\itemsep=0pt\n");
    for (label, fact) in facts {
        source += &format!("\\item[{{{}}}] {}\n", latex(label), fact.latex());
    }
    source + "\\end{description}\n\n"
}
