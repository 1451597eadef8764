//! A page of HTML that needs no script, font or network.

use std::path::{Path, PathBuf};

use super::notation::Text;
use super::sheet::Sheet;
use super::svg::Figure;
use super::typed::Fact;
use crate::error::Result;
use crate::io::output::Output;
use crate::io::text::xml;

const STYLE: &str = "
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2330; background: #fff; max-width: 70rem; margin: 2rem auto; padding: 0 1rem }
h1 { font-size: 1.6rem; overflow-wrap: anywhere }
h2 { font-size: 1.2rem; margin-top: 2rem }
.verdict { padding: .7rem 1rem; background: #eef1f5; border-left: 5px solid #667 }
.passed { background: #e8f5ee; border-color: #007a58 }
.failed { background: #fdf0e6; border-color: #c45500 }
.math { font: 1.12em 'Times New Roman', 'Liberation Serif', serif }
td .math { font: inherit }
sub, sup { line-height: 0; font-size: .72em }
dl { display: grid; grid-template-columns: fit-content(30%) 1fr; gap: .2rem 1.5rem }
dt { color: #556 }
dd { margin: 0; overflow-wrap: anywhere }
.plots { display: grid; grid-template-columns: repeat(auto-fill, minmax(20rem, 1fr)); gap: 1.5rem 1rem }
.wide { grid-template-columns: minmax(0, 44rem) }
figure { margin: 0; break-inside: avoid }
figcaption { font-size: .85rem; overflow-wrap: anywhere }
svg { width: 100%; height: auto; max-height: 40rem }
.title { margin: 1.8rem 0 .3rem }
.sheet, pre { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; border-bottom: 2px solid #334 }
th, td { text-align: right; padding: .15rem .8rem; white-space: nowrap }
.name { text-align: left }
tr.first { border-top: 1px solid #bbc }
thead tr { border-top: 2px solid #334 }
pre { background: #f5f6f8; padding: 1rem; font-size: .85rem }
";

/// What colours a verdict.
#[derive(Clone, Copy, PartialEq)]
pub enum Tone {
    Neutral,
    Passed,
    Failed,
}

/// Written from top to bottom. It numbers its figures and tables.
pub struct Page {
    title: String,
    body: String,
    figures: Vec<Figure>,
    table_count: usize,
}

impl Page {
    pub fn new(title: &str) -> Self {
        Self { title: xml(title), body: String::new(), figures: Vec::new(), table_count: 0 }
    }

    pub fn verdict(&mut self, tone: Tone, verdict: &str) {
        let class = match tone {
            Tone::Neutral => "",
            Tone::Passed => " passed",
            Tone::Failed => " failed",
        };
        self.body += &format!("<p class=\"verdict{class}\">{}</p>\n", xml(verdict));
    }

    pub fn heading(&mut self, heading: &str) {
        self.body += &format!("<h2>{}</h2>\n", xml(heading));
    }

    pub fn paragraph(&mut self, text: &Text) {
        self.body += &format!("<p>{}</p>\n", text.html());
    }

    pub fn facts(&mut self, facts: &[Fact]) {
        self.body += "<dl>\n";
        for (label, fact) in facts {
            self.body += &format!("<dt>{}</dt><dd>{}</dd>\n", xml(label), fact.html());
        }
        self.body += "</dl>\n";
    }

    /// Side by side, as far as there is room.
    pub fn figures(&mut self, figures: Vec<Figure>) {
        self.add_figures("plots", figures);
    }

    /// One under the other.
    pub fn wide_figures(&mut self, figures: Vec<Figure>) {
        self.add_figures("plots wide", figures);
    }

    fn add_figures(&mut self, class: &str, figures: Vec<Figure>) {
        self.body += &format!("<div class=\"{class}\">\n");
        for figure in figures {
            self.body += &format!(
                "<figure>{}<figcaption><b>Figure {}.</b> {} <code>{}.svg</code></figcaption></figure>\n",
                figure.svg,
                self.figures.len() + 1,
                figure.caption.html(),
                xml(&figure.name)
            );
            self.figures.push(figure);
        }
        self.body += "</div>\n";
    }

    pub fn table(&mut self, sheet: &Sheet) {
        self.table_count += 1;
        self.body += &sheet.html(self.table_count);
    }

    /// Ends the page with its case file, and writes it as `report.html` with an SVG file for each figure.
    /// Returns the page's path.
    pub fn write(self, case_text: &str, output: &mut Output, folder: &Path) -> Result<PathBuf> {
        let Self { title, body, figures, .. } = self;
        for figure in figures {
            output.text(&folder.join(format!("{}.svg", figure.name)), &figure.svg)?;
        }
        let case: String = case_text.lines().map(|line| xml(line) + "\n").collect();
        let html = format!(
            "<!DOCTYPE html>
<html lang=\"en\">
<head>
<meta charset=\"utf-8\">
<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">
<title>{title}</title>
<style>{STYLE}</style>
</head>
<body>
<h1>{title}</h1>
{body}<h2>Case file</h2>
<pre>{case}</pre>
</body>
</html>
"
        );
        let path = folder.join("report.html");
        output.text(&path, &html)?;
        Ok(path)
    }
}
