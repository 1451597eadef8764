//! A table of text, for the terminal, HTML and LaTeX.

use crate::io::text::{latex, xml};

/// The first column names a group of rows, and is empty in the rest of the group.
pub struct Sheet {
    title: String,
    header: Vec<String>,
    /// Each as long as the header.
    pub rows: Vec<Vec<String>>,
}

impl Sheet {
    pub fn new(title: &str, header: &[impl AsRef<str>]) -> Self {
        let header = header.iter().map(|heading| heading.as_ref().to_owned()).collect();
        Self { title: title.into(), header, rows: Vec::new() }
    }

    fn header_and_rows(&self) -> impl Iterator<Item = &Vec<String>> {
        std::iter::once(&self.header).chain(&self.rows)
    }

    fn column_width(&self, column: usize) -> usize {
        self.header_and_rows().map(|row| row[column].chars().count()).max().unwrap_or(0)
    }

    /// The first column is aligned to the left, and the others to the right.
    pub fn plain(&self) -> String {
        let widths: Vec<usize> = (0..self.header.len()).map(|column| self.column_width(column)).collect();
        let mut text = format!("{}\n", self.title);
        for row in self.header_and_rows() {
            let mut line = format!("  {:<width$}", row[0], width = widths[0]);
            for (cell, &width) in row.iter().zip(&widths).skip(1) {
                line += &format!("  {cell:>width$}");
            }
            text += line.trim_end();
            text += "\n";
        }
        text
    }

    pub fn html(&self) -> String {
        let title = xml(&self.title);
        let head = html_row("th", &self.header);
        let body: String = self.rows.iter().map(|row| html_row("td", row)).collect();
        format!("<table>\n<caption>{title}</caption>\n<thead>{head}</thead>\n<tbody>\n{body}</tbody>\n</table>\n")
    }

    /// A floating table that needs no package.
    pub fn latex(&self, case: &str) -> String {
        let caption = latex(&format!("{}: {case}", self.title));
        let columns = "r".repeat(self.header.len() - 1);
        let body: String = self.header_and_rows().map(|row| latex_row(row)).collect();
        format!(
            "\\begin{{table}}\n\\centering\n\\caption{{{caption}}}\n\
             \\begin{{tabular}}{{l{columns}}}\n{body}\\hline\n\\end{{tabular}}\n\
             \\end{{table}}\n\n"
        )
    }
}

fn starts_group(row: &[String]) -> bool {
    !row[0].is_empty()
}

fn html_row(tag: &str, row: &[String]) -> String {
    let class = if starts_group(row) { " class=\"first\"" } else { "" };
    let cells: String = row.iter().map(|cell| format!("<{tag}>{}</{tag}>", xml(cell))).collect();
    format!("<tr{class}>{cells}</tr>\n")
}

fn latex_row(row: &[String]) -> String {
    let rule = if starts_group(row) { "\\hline\n" } else { "" };
    let cells: Vec<String> = row.iter().map(|cell| latex_cell(cell)).collect();
    format!("{rule}{} \\\\\n", cells.join(" & "))
}

/// A number with an exponent is set as a power of ten.
fn latex_cell(text: &str) -> String {
    match text.split_once('e') {
        Some((digits, exponent)) if text.parse::<f64>().is_ok() => format!(r"${digits}\times10^{{{exponent}}}$"),
        _ => latex(text),
    }
}
