//! Tessent's two forms of a fault list: the table, and the nested groups that it calls MTFI.

use super::tokens::Tokens;
use crate::Source;
use atpg_sat_netlist::{FaultModel, Problem};

/// The deepest nesting of groups, and the longest path of an `Instance`.
const MOST_DEPTH: usize = 32;
const LONGEST_PATH: usize = 1 << 12;

/// A list whose sites have not been looked up yet.
#[derive(Debug, Default)]
pub(crate) struct FaultRows {
    /// Its fault model and the line that states that. A table states none.
    pub(crate) model: Option<(u32, FaultModel)>,
    /// Each fault's line, site and value. A transition fault has the value that its site is slow to leave.
    pub(crate) rows: Vec<(u32, String, bool)>,
}

/// The value and the site of `1 DS /g1/Y`. The class may have a subclass, and further columns may follow.
fn table_row(line: &str) -> Option<(bool, &str)> {
    let (value, rest) = line.split_once(char::is_whitespace).filter(|(value, _)| matches!(*value, "0" | "1"))?;
    let (class, rest) = rest.trim_start().split_once(char::is_whitespace)?;
    let is_class = class
        .split('.')
        .next()
        .is_some_and(|code| code.len() == 2 && code.bytes().all(|byte| byte.is_ascii_uppercase()));
    let site = match rest.trim_start().strip_prefix('"') {
        Some(quoted) => quoted.split('"').next(),
        // A space ends an escaped name within a path.
        None if rest.contains('\\') => Some(rest.trim()),
        None => rest.split_whitespace().next(),
    };
    site.filter(|_| is_class).map(|site| (value == "1", site))
}

fn is_heading(line: &str) -> bool {
    line.split_whitespace().take(2).eq(["type", "code"]) || line.bytes().all(|byte| b"- \t".contains(&byte))
}

/// The rows of a file, if it is such a list.
pub(crate) fn fault_rows(source: &Source) -> Option<Result<FaultRows, Problem>> {
    let (mut tokens, mut list) = (Tokens::new(source), FaultRows::default());
    let read = if tokens.peek() == "FaultInformation" {
        groups(&mut tokens, &mut list)
    } else {
        let mut lines = source.lines().filter(|(_, line)| !line.starts_with("//") && !is_heading(line)).peekable();
        table_row(lines.peek()?.1)?;
        lines.try_for_each(|(number, line)| {
            let wrong = || {
                Problem::error(
                    "syntax",
                    format!("{} is not a fault", Problem::quote(line)),
                    "write it as in `1 DS /u1/Y`",
                )
            };
            let (value, site) = table_row(line).ok_or_else(|| wrong().at(number))?;
            list.rows.push((number, site.to_owned(), value));
            Ok(())
        })
    };
    Some(read.map(|()| list).map_err(|problem| problem.in_file(&source.name)))
}

fn groups(tokens: &mut Tokens, list: &mut FaultRows) -> Result<(), Problem> {
    // For each open group, the path of the instance that it lies in.
    let mut paths: Vec<String> = Vec::new();
    while !paths.is_empty() || !tokens.peek().is_empty() {
        if !paths.is_empty() && tokens.takes("}") {
            paths.pop();
            continue;
        }
        let (start, word, path) = (*tokens, tokens.text()?, paths.last().map_or("", String::as_str));
        let within = |name: &str| format!("{}/{}", path.trim_end_matches('/'), name.trim_start_matches('/'));
        if tokens.takes(":") {
            tokens.skip_statement()?;
        } else if tokens.takes(",") {
            let value =
                ["0", "1"].iter().position(|value| *value == word).ok_or_else(|| start.expected("`0` or `1`"))?;
            tokens.text().and_then(|_| tokens.expect(","))?;
            list.rows.push((start.line, within(tokens.text()?), value == 1));
            tokens.skip_statement()?;
        } else {
            let argument = tokens
                .takes("(")
                .then(|| tokens.text().and_then(|name| tokens.expect(")").map(|()| name)))
                .transpose()?;
            tokens.expect("{")?;
            let model = match (word, argument.map(str::to_ascii_lowercase).as_deref()) {
                ("FaultType", Some("stuck")) => Some(FaultModel::StuckAt),
                ("FaultType", Some("transition")) => Some(FaultModel::Transition),
                ("FaultInformation" | "FaultList" | "Instance", _) => None,
                _ => return Err(start.expected("a group of stuck-at or transition faults")),
            };
            if list.model.zip(model).is_some_and(|((_, first), other)| first != other) {
                return Err(start.expected("faults of one type"));
            }
            list.model = list.model.or(model.map(|model| (start.line, model)));
            let path = argument.filter(|_| word == "Instance").map_or_else(|| path.to_owned(), within);
            if paths.len() == MOST_DEPTH {
                return Err(Problem::limit("the nesting of groups", MOST_DEPTH).at(start.line));
            } else if path.len() > LONGEST_PATH {
                return Err(Problem::limit("the length of an instance's path", LONGEST_PATH).at(start.line));
            }
            paths.push(path);
        }
    }
    Ok(())
}
