//! The report as one page that needs no script, font or network.

use super::convergence::Report;
use super::sheet::Sheet;
use crate::io::text::xml;

const STYLE: &str = "
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2330; background: #fff; max-width: 70rem; margin: 2rem auto; padding: 0 1rem }
h1 { font-size: 1.6rem; overflow-wrap: anywhere }
h2 { font-size: 1.2rem; margin-top: 2rem }
.verdict { padding: .7rem 1rem; background: #eef1f5; border-left: 5px solid #667 }
.passed { background: #e8f5ee; border-color: #007a58 }
.failed { background: #fdf0e6; border-color: #c45500 }
dl { display: grid; grid-template-columns: max-content 1fr; gap: .2rem 1.5rem }
dt { color: #556 }
dd { margin: 0; overflow-wrap: anywhere }
.plots { display: grid; grid-template-columns: repeat(auto-fill, minmax(20rem, 1fr)); gap: 1rem }
svg { width: 100%; height: auto }
.sheet, pre { overflow-x: auto }
table { border-collapse: collapse; margin-bottom: 1.8rem; font-variant-numeric: tabular-nums; border-bottom: 2px solid #334 }
caption { text-align: left; font-weight: 600; padding-bottom: .3rem; white-space: nowrap }
th, td { text-align: right; padding: .15rem .8rem; white-space: nowrap }
th:first-child, td:first-child { text-align: left }
tr.first { border-top: 1px solid #bbc }
thead tr.first { border-top: 2px solid #334 }
pre { background: #f5f6f8; padding: 1rem; font-size: .85rem }
";

const ABOUT_NORMS: &str =
    "<p>Each error is the matrix norm plus the fracture norm, over the same sum for the exact solution.
The <code>centre</code> norms sample the unknowns and mean gradients at the centres of cells and fracture faces. The
<code>l2</code> norms integrate each scheme's own reconstructions on the submesh. A jump is a matrix trace less the
fracture pressure. Orders are with respect to the number of cells to the power −1/<i>d</i>.</p>";

/// The class that colours the verdict; none where no orders were judged.
fn verdict_class(report: &Report) -> &'static str {
    if !report.has_errors() || report.level_count() < 2 {
        ""
    } else if report.shortfalls().is_empty() {
        " passed"
    } else {
        " failed"
    }
}

pub fn page(report: &Report, sheets: &[Sheet], pictures: &[String]) -> String {
    let title = xml(&report.title);
    let verdict = xml(&report.verdict());
    let class = verdict_class(report);
    let facts: String =
        report.facts.iter().map(|(label, fact)| format!("<dt>{label}</dt><dd>{}</dd>\n", xml(fact))).collect();
    let pictures = pictures.concat();
    let norms = if report.has_errors() { ABOUT_NORMS } else { "" };
    let tables: String = sheets.iter().map(|sheet| format!("<div class=\"sheet\">{}</div>\n", sheet.html())).collect();
    let case: String = report.case_text.lines().map(|line| xml(line) + "\n").collect();
    format!(
        "<!DOCTYPE html>
<html lang=\"en\">
<head>
<meta charset=\"utf-8\">
<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">
<title>Convergence: {title}</title>
<style>{STYLE}</style>
</head>
<body>
<h1>Convergence: {title}</h1>
<p class=\"verdict{class}\"><b>Verdict.</b> {verdict}</p>
<h2>What was solved</h2>
<dl>
{facts}</dl>
<h2>Plots</h2>
<div class=\"plots\">
{pictures}</div>
<h2>Tables</h2>
{norms}
{tables}<h2>Case file</h2>
<pre>{case}</pre>
</body>
</html>
"
    )
}
