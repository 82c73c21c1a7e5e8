//! Which of a file's named blocks count. A file for several test modes has one of each kind for each mode.

use super::errors::unsupported;
use super::includes::Text;
use super::syntax::{Statement, unquoted};
use atpg_sat_netlist::Problem;
use foldhash::{HashMap, HashSet};

/// What the `PatternExec` names, itself or through its bursts.
pub(super) struct Selection<'a> {
    pub(super) exec: Option<&'a Statement<'a>>,
    /// For each keyword, the names that follow it.
    names: HashMap<&'a str, HashSet<&'a str>>,
}

impl<'a> Selection<'a> {
    /// Of several `PatternExec`s, the one without a name is meant.
    pub(super) fn of(text: &'a Text<'a>) -> Result<Self, Problem> {
        let execs = text.all("PatternExec");
        let exec = match (execs.clone().find(|exec| exec.name().is_empty()), execs.clone().nth(1)) {
            (None, Some(second)) => return Err(unsupported(second.line, "the file has more than one `PatternExec`")),
            (unnamed, _) => unnamed.or(execs.clone().next()),
        };
        let mut bursts: HashMap<&str, &Statement> =
            text.all("PatternBurst").map(|burst| (burst.name(), burst)).collect();
        let (mut names, mut due) = (HashMap::<&str, HashSet<&str>>::default(), Vec::from_iter(exec));
        while let Some(block) = due.pop() {
            for entry in block.entries() {
                names.entry(entry.keyword()).or_default().insert(entry.name());
                let burst = if block.keyword() == "PatList" { unquoted(entry.keyword()) } else { entry.name() };
                due.extend(bursts.remove(burst).into_iter().chain([entry]));
            }
        }
        Ok(Self { exec, names })
    }

    /// Whether a block counts. All of a kind do if none of them is named.
    pub(super) fn has(&self, block: &Statement) -> bool {
        self.chooses(block.keyword(), block.name())
    }

    pub(super) fn chooses(&self, keyword: &str, name: &str) -> bool {
        name.is_empty() || self.names.get(keyword).is_none_or(|names| names.contains(name))
    }
}
