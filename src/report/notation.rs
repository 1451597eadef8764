//! Text with mathematics in it, written once and set as HTML, SVG or LaTeX.
//!
//! A formula is Unicode, with `_{...}` and `^{...}` for scripts, which do not nest. A letter alone is a
//! variable, and several letters are an upright word.

use crate::io::text::{latex, xml};

/// The LaTeX of each symbol that formulas may use beyond ASCII.
const COMMANDS: [(char, &str); 15] = [
    ('−', "-"),
    ('×', r"\times "),
    ('‖', r"\|"),
    ('∇', r"\nabla "),
    ('∑', r"\sum "),
    ('∫', r"\int "),
    ('⟨', r"\langle "),
    ('⟩', r"\rangle "),
    ('Δ', r"\Delta "),
    ('Γ', r"\Gamma "),
    ('Π', r"\Pi "),
    ('Ω', r"\Omega "),
    ('α', r"\alpha "),
    ('μ', r"\mu "),
    ('ξ', r"\xi "),
];

#[derive(Clone, Default)]
pub struct Text(Vec<Span>);

#[derive(Clone)]
enum Span {
    Prose(String),
    Code(String),
    Formula(String),
}

impl Text {
    /// Our own words, with formulas between dollar signs. Never for a user's text.
    pub fn marked(source: &str) -> Self {
        let span = |(place, part): (usize, &str)| match place % 2 {
            0 => Span::Prose(part.into()),
            _ => Span::Formula(part.into()),
        };
        Self(source.split('$').enumerate().map(span).collect())
    }

    /// Any text, as it is.
    pub fn literal(text: &str) -> Self {
        Self(vec![Span::Prose(text.into())])
    }

    /// Any text, as it is, in a typewriter's face.
    pub fn code(text: &str) -> Self {
        Self(vec![Span::Code(text.into())])
    }

    /// Words among which each number gets a true minus sign, and its exponent as a power of ten.
    pub fn with_numbers(text: &str) -> Self {
        let mut spans = Vec::new();
        for word in text.split_inclusive(' ') {
            let number = word.trim_end();
            if !number.parse().is_ok_and(f64::is_finite) {
                spans.push(Span::Prose(word.into()));
                continue;
            }
            let formula = match number.split_once('e') {
                Some((digits, exponent)) => format!("{digits}×10^{{{exponent}}}"),
                None => number.into(),
            };
            spans.push(Span::Formula(formula.replace('-', "−")));
            spans.push(Span::Prose(word[number.len()..].into()));
        }
        Self(spans)
    }

    /// Without any setting; a script follows its `_` or `^`.
    pub fn plain(&self) -> String {
        let plain = |span: &Span| match span {
            Span::Prose(text) | Span::Code(text) => text.clone(),
            Span::Formula(formula) => formula.replace(['{', '}'], ""),
        };
        self.0.iter().map(plain).collect()
    }

    pub fn html(&self) -> String {
        let html = |span: &Span| match span {
            Span::Prose(text) => xml(text),
            Span::Code(text) => format!("<code>{}</code>", xml(text)),
            Span::Formula(formula) => format!("<span class=\"math\">{}</span>", formula_html(formula)),
        };
        self.0.iter().map(html).collect()
    }

    /// The content of a `<text>` element whose font size is about 13.
    pub fn svg(&self) -> String {
        let mut svg = String::new();
        // Not every program knows `baseline-shift`, so each piece moves on from the one before.
        let mut last_drop = 0;
        for (level, token) in self.0.iter().flat_map(Span::tokens) {
            let drop = level.drop();
            let shift = if drop == last_drop { String::new() } else { format!(" dy=\"{}\"", drop - last_drop) };
            let size = if level == Level::Base { "" } else { " font-size=\"75%\"" };
            let slant = if matches!(token, Token::Variable(_)) { " font-style=\"italic\"" } else { "" };
            svg += &format!("<tspan{shift}{size}{slant}>{}</tspan>", xml(token.text()));
            last_drop = drop;
        }
        svg
    }

    pub fn latex(&self) -> String {
        let source = |span: &Span| match span {
            Span::Prose(text) => latex(text),
            Span::Code(text) => format!("\\texttt{{{}}}", breakable_latex(text)),
            Span::Formula(formula) => format!("${}$", formula_latex(formula)),
        };
        self.0.iter().map(source).collect()
    }
}

impl std::ops::Add for Text {
    type Output = Self;

    fn add(mut self, next: Self) -> Self {
        self.0.extend(next.0);
        self
    }
}

impl Span {
    fn tokens(&self) -> Vec<(Level, Token<'_>)> {
        match self {
            Self::Prose(text) | Self::Code(text) if text.is_empty() => Vec::new(),
            Self::Prose(text) | Self::Code(text) => vec![(Level::Base, Token::Word(text))],
            Self::Formula(formula) => {
                let mut all = Vec::new();
                for (level, part) in levels(formula) {
                    all.extend(tokens(part).into_iter().map(|token| (level, token)));
                }
                all
            }
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Level {
    Base,
    Subscript,
    Superscript,
}

impl Level {
    /// How far below the baseline it stands, in an SVG's units.
    fn drop(self) -> i32 {
        match self {
            Self::Base => 0,
            Self::Subscript => 3,
            Self::Superscript => -5,
        }
    }
}

#[derive(Clone, Copy)]
enum Token<'a> {
    Variable(&'a str),
    Word(&'a str),
    Symbols(&'a str),
}

impl<'a> Token<'a> {
    fn text(self) -> &'a str {
        let (Self::Variable(text) | Self::Word(text) | Self::Symbols(text)) = self;
        text
    }
}

/// Cuts a formula at its scripts.
fn levels(formula: &str) -> Vec<(Level, &str)> {
    let mut parts = Vec::new();
    let mut rest = formula;
    while let Some(start) = rest.find(['_', '^']) {
        let level = if rest[start..].starts_with('_') { Level::Subscript } else { Level::Superscript };
        let (script, after) = rest[start + 2..].split_once('}').expect("a script stands in braces");
        parts.push((Level::Base, &rest[..start]));
        parts.push((level, script));
        rest = after;
    }
    parts.push((Level::Base, rest));
    parts
}

/// Cuts a part of a formula into runs of letters and runs of other signs.
fn tokens(part: &str) -> Vec<Token<'_>> {
    let is_letter = |sign: char| sign.is_ascii_alphabetic() || sign.is_lowercase();
    let mut tokens = Vec::new();
    let mut rest = part;
    while let Some(first) = rest.chars().next() {
        let end = rest.find(|sign| is_letter(sign) != is_letter(first)).unwrap_or(rest.len());
        let run = &rest[..end];
        tokens.push(match (is_letter(first), run.chars().count()) {
            (false, _) => Token::Symbols(run),
            (true, 1) => Token::Variable(run),
            (true, _) => Token::Word(run),
        });
        rest = &rest[end..];
    }
    tokens
}

fn formula_html(formula: &str) -> String {
    typeset(formula, [["<sub>", "</sub>"], ["<sup>", "</sup>"]], |token| match token {
        Token::Variable(letter) => format!("<i>{letter}</i>"),
        _ => xml(token.text()),
    })
}

fn formula_latex(formula: &str) -> String {
    typeset(formula, [["_{", "}"], ["^{", "}"]], |token| match token {
        Token::Word(word) => format!("\\mathrm{{{word}}}"),
        _ => token.text().chars().map(symbol_latex).collect(),
    })
}

/// A formula in a language that puts the given marks around subscripts and superscripts.
fn typeset(formula: &str, [subscript, superscript]: [[&str; 2]; 2], text_of: fn(Token) -> String) -> String {
    let mut source = String::new();
    for (level, part) in levels(formula) {
        let [open, close] = match level {
            Level::Base => ["", ""],
            Level::Subscript => subscript,
            Level::Superscript => superscript,
        };
        let inner: String = tokens(part).into_iter().map(text_of).collect();
        source += &format!("{open}{inner}{close}");
    }
    source
}

fn symbol_latex(symbol: char) -> String {
    let known = COMMANDS.iter().find(|(known, _)| *known == symbol);
    known.map_or(symbol.to_string(), |(_, command)| (*command).into())
}

/// A long expression may have no space, so a line may also end after an operator.
fn breakable_latex(code: &str) -> String {
    let pieces: Vec<String> = code.split_inclusive(['+', '-', '*', '/', ',']).map(latex).collect();
    pieces.join("\\allowbreak{}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_formula_is_set_in_each_language() {
        let text = Text::marked("size $h = N^{−1/d}$, $‖∇e_{sol}‖$");
        assert_eq!(text.latex(), r"size $h = N^{-1/d}$, $\|\nabla e_{\mathrm{sol}}\|$");
        assert!(text.html().contains("<i>N</i><sup>−1/<i>d</i></sup>") && text.html().contains("<sub>sol</sub>"));
        assert_eq!(text.plain(), "size h = N^−1/d, ‖∇e_sol‖");
        assert_eq!(Text::with_numbers("-1.5e-3 to 2 inf").latex(), r"$-1.5\times 10^{-3}$ to $2$ inf");
    }

    #[test]
    fn a_users_text_is_never_a_formula() {
        let text = Text::literal("$a_<b>");
        assert_eq!(text.html(), "$a_&lt;b&gt;");
        assert_eq!(text.latex(), r"\$a\_$<$b$>$");
    }
}
