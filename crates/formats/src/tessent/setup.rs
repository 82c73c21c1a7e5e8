//! The `SETUP` section of ASCII patterns: buses, clocks, chains and procedures.

use super::tokens::Tokens;
use crate::cycles::{DeclaredChain, no_port, unsupported};
use crate::tester::{Pin, pins};
use atpg_sat_netlist::{Design, Problem};
use foldhash::HashMap;

/// A statement of a procedure.
#[derive(Clone, Copy, Debug)]
pub(super) enum Event<'a> {
    Force(usize, u8),
    MeasureScanOut,
    /// So many runs of a shift procedure.
    Apply(&'a str, usize),
}

/// An event after its time.
pub(super) type Timed<'a> = (u64, Event<'a>);

/// Its events; or why it cannot be run, which matters only if it is applied.
pub(super) type Procedure<'a> = Result<Vec<Timed<'a>>, Problem>;

#[derive(Debug)]
pub(super) struct Declarations<'a> {
    design: &'a Design,
    pins: HashMap<&'a str, Pin<'a>>,
    /// A supply has no pin.
    pub(super) buses: HashMap<&'a str, Vec<Option<Pin<'a>>>>,
    /// The off level of each input that pulses.
    pub(super) clocks: HashMap<usize, bool>,
    pub(super) chains: Vec<(&'a str, DeclaredChain)>,
    /// Each with its kind.
    pub(super) procedures: HashMap<&'a str, (&'a str, Procedure<'a>)>,
}

impl<'a> Declarations<'a> {
    pub(super) fn read(tokens: &mut Tokens<'a>, design: &'a Design) -> Result<Self, Problem> {
        let (buses, clocks, chains, procedures) = Default::default();
        let pins = pins(design).into_iter().map(|pin| (pin.name, pin)).collect();
        let (mut this, mut open_blocks) = (Self { design, pins, buses, clocks, chains, procedures }, 1);
        while open_blocks > 0 {
            if tokens.ends()? {
                open_blocks -= 1;
            } else if tokens.takes("declare") {
                this.read_bus(tokens)?;
            } else if tokens.takes("scan_group") {
                tokens.text().and_then(|_| tokens.expect("="))?;
                open_blocks += 1;
            } else if tokens.takes("scan_chain") {
                this.read_chain(tokens)?;
            } else if tokens.takes("procedure") {
                this.read_procedure(tokens)?;
            } else if ["clock", "write_control", "read_control"].iter().any(|kind| tokens.takes(kind)) {
                this.read_clock(tokens)?;
            } else {
                return Err(tokens.expected("a bus, a clock, a scan group or a procedure"));
            }
        }
        Ok(this)
    }

    pub(super) fn pin(&self, tokens: &mut Tokens) -> Result<Option<Pin<'a>>, Problem> {
        let (line, name) = (tokens.line, tokens.text()?.trim_start_matches(['/', '\\']).trim_end());
        match self.pins.get(name) {
            None if self.design.supply_level(name).is_none() => Err(no_port(line, name, self.pins.keys().copied())),
            found => Ok(found.copied()),
        }
    }

    pub(super) fn input(&self, tokens: &mut Tokens) -> Result<usize, Problem> {
        let before = *tokens;
        self.pin(tokens)?.and_then(|pin| pin.input).ok_or_else(|| before.expected("an input"))
    }

    fn read_bus(&mut self, tokens: &mut Tokens<'a>) -> Result<(), Problem> {
        tokens.text().and_then(|_| tokens.expect("bus"))?;
        let (name, mut pins) = (tokens.text()?, Vec::new());
        tokens.expect("=")?;
        while !tokens.takes(";") {
            pins.push(self.pin(tokens)?);
            tokens.takes(",");
        }
        self.buses.insert(name, pins);
        Ok(())
    }

    fn read_clock(&mut self, tokens: &mut Tokens<'a>) -> Result<(), Problem> {
        let input = self.input(tokens)?;
        tokens.expect("=")?;
        while !tokens.ends()? {
            if tokens.takes("off_state") {
                tokens.expect("=")?;
                self.clocks.insert(input, tokens.number::<u8>()? != 0);
            }
            tokens.skip_statement()?;
        }
        Ok(())
    }

    fn read_chain(&mut self, tokens: &mut Tokens<'a>) -> Result<(), Problem> {
        let (line, name, (mut input, mut output, mut length)) = (tokens.line, tokens.text()?, (None, None, None));
        tokens.expect("=")?;
        while !tokens.ends()? {
            let key = tokens.text()?;
            tokens.expect("=")?;
            match key {
                "scan_in" => input = Some(self.input(tokens)?),
                "scan_out" => output = self.pin(tokens)?.and_then(|pin| pin.output),
                "length" => length = Some(tokens.number()?),
                _ => {}
            }
            tokens.skip_statement()?;
        }
        let (input, output) =
            input.zip(output).ok_or_else(|| unsupported(line, "the chain does not lie between two ports"))?;
        self.chains.push((name, DeclaredChain { line, input, output, length }));
        Ok(())
    }

    fn read_procedure(&mut self, tokens: &mut Tokens<'a>) -> Result<(), Problem> {
        let (kind, name, mut procedure) = (tokens.text()?, tokens.text()?, Ok(Vec::new()));
        tokens.expect("=")?;
        while !tokens.ends()? {
            let line = tokens.line;
            let event = match tokens.text()? {
                "force" => Some(Event::Force(self.input(tokens)?, tokens.bits()?.first().copied().unwrap_or(b'X'))),
                "measure_sco" => tokens.text().map(|_| Some(Event::MeasureScanOut))?,
                "apply" => Some(Event::Apply(tokens.text()?, tokens.number()?)),
                "force_sci" | "period" => None,
                other => {
                    procedure =
                        procedure.and(Err(unsupported(line, format!("the procedure has {}", Problem::quote(other)))));
                    None
                }
            };
            if let (Ok(events), Some(event)) = (&mut procedure, event) {
                events.push((tokens.number()?, event));
            }
            tokens.skip_statement()?;
        }
        self.procedures.insert(name, (kind, procedure));
        Ok(())
    }
}
