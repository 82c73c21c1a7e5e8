//! `justify`.

use crate::options::options;
use crate::words::{entry, quoted};
use crate::{Circuit, Coverage, Error, Summary, session};
use atpg_sat_formats::patterns;
use atpg_sat_netlist::{Design, NetId, Problem};
use serde::Serialize;
use std::fmt;

options! {
    /// The options of [`justify`].
    JustifyOptions {}
}

/// The result of [`justify`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Justified {
    /// What every command says.
    #[serde(flatten)]
    pub summary: Summary,
    /// The vector, with X for each bit that is not needed.
    pub cube: String,
    /// How many of its bits are not X.
    pub specified_bits: usize,
    /// Whether it is proved that no cube has fewer.
    pub minimum: bool,
    /// The values that it gives.
    pub lines: Vec<LineValue>,
}

/// A net and its value.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct LineValue {
    /// Its name, as it was given.
    pub line: String,
    /// 0 or 1.
    pub value: u8,
}

/// Finds the fewest bits of a vector that give some nets their values. It has a `0`, `1` or `X` for each input, then
/// each flip-flop.
pub fn justify(
    circuit: &Circuit,
    vector: &str,
    lines: &[impl AsRef<str>],
    options: &JustifyOptions,
) -> Result<Justified, Error> {
    let names: Vec<&str> = lines.iter().map(AsRef::as_ref).collect();
    session::run("justify", &options.shared(), |session, _| {
        session.start_on(circuit);
        let (design, lowering) = (circuit.design(), circuit.lowering());
        if circuit.is_sequential() {
            let message = "`justify` works on one vector, and `--scan none` on sequences";
            return Err(Problem::error("usage", message, "use `--scan full`").into());
        }
        if circuit.setup().is_at_speed() {
            let message = "`justify` works on one vector, and a transition test has two";
            return Err(Problem::error("usage", message, "leave `--fault-model` out").into());
        }
        let vector = patterns::parse_stimulus(design, circuit.setup(), vector)?;
        let lines = names.iter().map(|name| Ok(lowering.nets[find_line(design, name)?]));
        let lines = lines.collect::<Result<Vec<_>, Problem>>().map_err(|problem| circuit.origin().place(problem))?;
        session.heed_stop()?;
        let found = session.stages.time("justify", || atpg_sat_compact::justify(&lowering.model, &vector, &lines));
        let found = found.map_err(|position| {
            let name = Problem::quote(names[position]);
            let message = format!("the vector leaves {name} unknown, so there is no value to justify");
            Problem::error("unknown-value", message, "specify more of the vector's bits")
        })?;
        if !found.is_minimum {
            let message = "the BDD outgrew its limit, so the cube may not be minimum; no single bit of it can go";
            session.report(Problem::warning("not-minimum", message, "justify fewer lines at once"));
        }
        let cube = circuit.setup().spell_stimulus(design, &found.cube);
        let valued = |(&line, value): (&&str, bool)| LineValue { line: line.to_owned(), value: u8::from(value) };
        Ok(Justified {
            summary: session.summary(&Coverage::unknown(circuit), 0),
            specified_bits: cube.chars().filter(|&symbol| symbol != 'X').count(),
            cube,
            minimum: found.is_minimum,
            lines: names.iter().zip(found.values).map(valued).collect(),
        })
    })
}

/// A net by its own name, or by that of an output port or a site on it.
fn find_line(design: &Design, name: &str) -> Result<NetId, Problem> {
    let [_, outputs, _] = design.column_names();
    let port = || outputs.iter().position(|&output| output == name).map(|position| design.outputs()[position]);
    match design.find_net(name).filter(|&net| !design.is_open(net)).or_else(port) {
        Some(net) => Ok(net),
        None => design.find_site(name).map(|site| design.site_net(site)),
    }
}

impl fmt::Display for Justified {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let values: Vec<String> =
            self.lines.iter().map(|line| format!("{}={}", quoted(&line.line), line.value)).collect();
        let rank = if self.minimum { "the minimum" } else { "which may not be the minimum" };
        let bits = format!("{} of {}, {rank}", self.specified_bits, self.cube.len());
        self.summary
            .display(&[entry("cube", &self.cube), entry("gives", values.join(" ")), entry("specified bits", bits)], f)
    }
}
