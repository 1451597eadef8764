//! A table, for the terminal, HTML and LaTeX.

use super::notation::Text;

/// A title or the head of a column: in ASCII for the terminal, and with its symbols for print.
#[derive(Clone)]
pub struct Heading {
    plain: String,
    typeset: Text,
}

impl Heading {
    /// See [`Text::marked`].
    pub fn new(plain: &str, marked: &str) -> Self {
        Self { plain: plain.into(), typeset: Text::marked(marked) }
    }
}

impl From<&str> for Heading {
    fn from(text: &str) -> Self {
        Self { plain: text.into(), typeset: Text::literal(text) }
    }
}

/// The first column names a group of rows, and is empty in the rest of the group.
pub struct Sheet {
    title: Heading,
    header: Vec<Heading>,
    /// So many columns hold names, which are aligned to the left and never taken for numbers.
    pub name_columns: usize,
    /// Each as long as the header.
    pub rows: Vec<Vec<String>>,
}

impl Sheet {
    pub fn new(title: &str, header: &[impl AsRef<str>]) -> Self {
        Self::typeset(title.into(), header.iter().map(|heading| heading.as_ref().into()).collect())
    }

    pub fn typeset(title: Heading, header: Vec<Heading>) -> Self {
        Self { title, header, name_columns: 1, rows: Vec::new() }
    }

    pub fn plain(&self) -> String {
        let header: Vec<String> = self.header.iter().map(|heading| heading.plain.clone()).collect();
        let lines = || std::iter::once(&header).chain(&self.rows);
        let mut widths = vec![0; header.len()];
        for (column, cell) in lines().flat_map(|row| row.iter().enumerate()) {
            widths[column] = cell.chars().count().max(widths[column]);
        }
        let mut text = format!("{}\n", self.title.plain);
        for row in lines() {
            let mut line = String::new();
            for (column, (cell, &width)) in row.iter().zip(&widths).enumerate() {
                let is_name = column < self.name_columns;
                line += &if is_name { format!("  {cell:<width$}") } else { format!("  {cell:>width$}") };
            }
            text += line.trim_end();
            text += "\n";
        }
        text
    }

    pub(super) fn html(&self, number: usize) -> String {
        let title = self.title.typeset.html();
        let head = self.html_cells("th", &self.typeset_header());
        let mut body = String::new();
        for row in &self.rows {
            let class = if starts_group(row) { " class=\"first\"" } else { "" };
            body += &format!("<tr{class}>{}</tr>\n", self.html_cells("td", &self.typeset_row(row)));
        }
        format!(
            "<p class=\"title\" id=\"table-{number}\"><b>Table {number}.</b> {title}</p>\n\
             <div class=\"sheet\"><table aria-labelledby=\"table-{number}\">\n\
             <thead><tr>{head}</tr></thead>\n<tbody>\n{body}</tbody>\n</table></div>\n"
        )
    }

    /// A floating table that needs no package.
    pub(super) fn latex(&self) -> String {
        let caption = self.title.typeset.latex();
        let columns = "l".repeat(self.name_columns) + &"r".repeat(self.header.len() - self.name_columns);
        let mut body = latex_row(&self.typeset_header());
        for row in &self.rows {
            if starts_group(row) {
                body += "\\hline\n";
            }
            body += &latex_row(&self.typeset_row(row));
        }
        format!(
            "\\begin{{table}}[htbp]\n\\centering\\small\n\\caption{{{caption}}}\n\\smallskip\n\
             \\renewcommand{{\\arraystretch}}{{1.15}}\n\
             \\begin{{tabular}}{{{columns}}}\n\\hline\n{body}\\hline\n\\end{{tabular}}\n\\end{{table}}\n\n"
        )
    }

    fn typeset_header(&self) -> Vec<Text> {
        self.header.iter().map(|heading| heading.typeset.clone()).collect()
    }

    fn typeset_row(&self, row: &[String]) -> Vec<Text> {
        let (names, numbers) = row.split_at(self.name_columns);
        let names = names.iter().map(|name| Text::literal(name));
        names.chain(numbers.iter().map(|number| Text::with_numbers(number))).collect()
    }

    fn html_cells(&self, tag: &str, cells: &[Text]) -> String {
        let mut html = String::new();
        for (column, cell) in cells.iter().enumerate() {
            let class = if column < self.name_columns { " class=\"name\"" } else { "" };
            html += &format!("<{tag}{class}>{}</{tag}>", cell.html());
        }
        html
    }
}

fn starts_group(row: &[String]) -> bool {
    !row[0].is_empty()
}

fn latex_row(cells: &[Text]) -> String {
    let cells: Vec<String> = cells.iter().map(Text::latex).collect();
    format!("{} \\\\\n", cells.join(" & "))
}
