//! A table of text, for the terminal, HTML and LaTeX.

use crate::io::text::{latex, xml};

/// The first column names a group of rows, and is empty in the rest of the group.
pub struct Sheet {
    pub title: String,
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
}

impl Sheet {
    pub fn plain(&self) -> String {
        let lines = || std::iter::once(&self.header).chain(&self.rows);
        let width = |column: usize| lines().map(|cells| cells[column].chars().count()).max().unwrap_or(0);
        let widths: Vec<usize> = (0..self.header.len()).map(width).collect();
        let line = |cells: &Vec<String>| {
            let rest: String =
                cells.iter().zip(&widths).skip(1).map(|(cell, &width)| format!("  {cell:>width$}")).collect();
            format!("  {:<1$}{rest}", cells[0], widths[0]).trim_end().to_owned() + "\n"
        };
        format!("{}\n{}", self.title, lines().map(line).collect::<String>())
    }

    pub fn html(&self) -> String {
        let line = |tag: &str, cells: &[String]| {
            let class = if cells[0].is_empty() { "" } else { " class=\"first\"" };
            format!(
                "<tr{class}>{}</tr>\n",
                cells.iter().map(|cell| format!("<{tag}>{}</{tag}>", xml(cell))).collect::<String>()
            )
        };
        let body: String = self.rows.iter().map(|cells| line("td", cells)).collect();
        format!(
            "<table>\n<caption>{}</caption>\n<thead>{}</thead>\n<tbody>\n{body}</tbody>\n</table>\n",
            xml(&self.title),
            line("th", &self.header)
        )
    }

    /// A floating table that needs no package.
    pub fn latex(&self, case: &str) -> String {
        let cell = |text: &String| match text.split_once('e').filter(|_| text.parse::<f64>().is_ok()) {
            Some((digits, exponent)) => format!(r"${digits}\times10^{{{exponent}}}$"),
            None => latex(text),
        };
        let line = |cells: &Vec<String>| {
            let rule = if cells[0].is_empty() { "" } else { "\\hline\n" };
            format!("{rule}{} \\\\\n", cells.iter().map(cell).collect::<Vec<_>>().join(" & "))
        };
        let (columns, body) = (
            "r".repeat(self.header.len() - 1),
            std::iter::once(&self.header).chain(&self.rows).map(line).collect::<String>(),
        );
        let caption = latex(&format!("{}: {case}", self.title));
        format!(
            "\\begin{{table}}\n\\centering\n\\caption{{{caption}}}\n\\begin{{tabular}}{{l{columns}}}\n{body}\\hline\n\\end{{tabular}}\n\\end{{table}}\n\n"
        )
    }
}
