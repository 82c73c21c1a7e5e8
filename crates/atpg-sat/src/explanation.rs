//! One fault's test, or why it has none.

use crate::words::entry;
use crate::{Class, Engine, FaultModel, Summary, Work};
use serde::Serialize;
use std::fmt;

/// The result of [`crate::explain`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Explanation {
    /// What every command says. Its counts hold just this fault.
    #[serde(flatten)]
    pub summary: Summary,
    /// The fault's place, named as in a fault list.
    pub site: String,
    /// The value that it forces there.
    pub stuck_at: u8,
    /// See [`crate::Fault::fault`].
    pub fault: String,
    /// Its class.
    pub class: Class,
    /// What the class rests on, as in a fault list.
    pub reason: &'static str,
    /// The same in words, unless it has a test.
    #[serde(skip)]
    pub why: Option<&'static str>,
    /// The fault that stands for all that are equivalent to it.
    pub representative: String,
    /// With scan: its test, with X for each needless bit.
    pub cube: Option<String>,
    /// The cube's specified bits, by name.
    #[serde(skip)]
    pub inputs: Vec<(String, char)>,
    /// The inputs of each cycle of a test, if that has several or is without scan.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sequence: Option<Vec<String>>,
    /// With scan: the way of its effect.
    pub path: Vec<Step>,
    /// The output or the flip-flop that shows it.
    pub observed_at: Option<String>,
    /// The engine.
    pub engine: Engine,
    /// The work of its search.
    #[serde(flatten)]
    pub work: Work,
}

/// A site on a sensitized path.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Step {
    /// Its name.
    pub site: String,
    /// Its value in the good circuit.
    pub good: u8,
    /// Its value with the fault.
    pub faulty: u8,
}

impl Explanation {
    pub(crate) fn title(&self) -> String {
        let (Self { site, fault, .. }, class) = (self, self.class.name());
        match self.summary.fault_model {
            FaultModel::StuckAt => format!("{site} stuck at {fault}: {class}"),
            FaultModel::Transition => {
                format!("{site} slow to {}: {class}", if self.stuck_at == 0 { "rise" } else { "fall" })
            }
            FaultModel::CellAware => format!("{site} wrong for the inputs {fault}: {class}"),
        }
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut lines = vec![self.title(), String::new()];
        if let Some(cube) = &self.cube {
            let inputs: Vec<String> = self.inputs.iter().map(|(name, value)| format!("{name}={value}")).collect();
            lines.push(entry("test cube", cube));
            lines.push(entry(
                "sets",
                if inputs.is_empty() { "nothing: every pattern is a test".to_owned() } else { inputs.join(" ") },
            ));
        }
        let cycles = self.sequence.iter().flatten().zip(1..);
        lines.extend(cycles.map(|(inputs, cycle): (&String, usize)| entry(&format!("cycle {cycle}"), inputs)));
        lines.extend(self.cube.as_ref().map(|_| entry("path", "good/faulty")));
        lines.extend(self.path.iter().map(|step| entry("", format!("{}/{}  {}", step.good, step.faulty, step.site))));
        let when = if self.sequence.is_some() { ", in the last cycle" } else { "" };
        lines.extend(self.observed_at.as_ref().map(|place| entry("observed at", format!("{place}{when}"))));
        lines.extend(self.why.map(|why| entry("why", why)));
        lines.push(entry("representative", &self.representative));
        self.summary.display(&lines, f)
    }
}
