//! The two forms that all reports share: lines of text, and JSON.

use serde::Serialize;

/// The version of every JSON report. Keys may be added without changing it.
const VERSION: u64 = 1;

/// A report as a JSON document, with its format's version first.
pub fn json(report: &impl Serialize) -> String {
    #[derive(Serialize)]
    struct Versioned<T> {
        version: u64,
        #[serde(flatten)]
        report: T,
    }
    let document = Versioned { version: VERSION, report };
    serde_json::to_string_pretty(&document).expect("a report's keys are text") + "\n"
}

/// Escapes line breaks, terminal control characters and marks that change the direction of text.
pub fn plain(text: impl ToString) -> String {
    let mut out = String::new();
    for c in text.to_string().chars() {
        if c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}') {
            out.extend(c.escape_default());
        } else {
            out.push(c);
        }
    }
    out
}

/// Rows of [`plain`] cells in columns.
pub fn table<const N: usize>(rows: impl IntoIterator<Item = [String; N]>) -> String {
    /// A longer cell pushes the rest of its row aside, and leaves the other rows alone.
    const WIDEST: usize = 48;
    let rows: Vec<[String; N]> = rows.into_iter().map(|row| row.map(plain)).collect();
    let widths: [usize; N] = std::array::from_fn(|column| {
        let widths = rows.iter().map(|row| row[column].chars().count());
        widths.filter(|&width| width <= WIDEST).max().unwrap_or(0)
    });
    let line = |row: &[String; N]| {
        let cells = row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}  "));
        format!("{}\n", cells.collect::<String>().trim_end())
    };
    rows.iter().map(line).collect()
}
