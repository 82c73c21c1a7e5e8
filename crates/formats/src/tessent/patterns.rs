//! Running ASCII patterns into the cycles that they apply.

use super::setup::{Declarations, Event, Timed};
use super::tokens::Tokens;
use crate::Source;
use crate::cycles::budget::{WORK_PER_CYCLE, too_long, work_for};
use crate::cycles::{Mark, Places, Recording, Shifts, Step, Times, Vector, unsupported};
use crate::tester::Pin;
use atpg_sat_netlist::{Applied, Design, Logic, Problem, Timing};
use foldhash::HashMap;

const VERSION: &str = "ASCII_PATTERN_FILE_VERSION";

/// Whether a file starts as such patterns do.
pub(crate) fn is_ascii_patterns(source: &Source) -> bool {
    let mut tokens = Tokens::new(source);
    (tokens.takes(VERSION) || tokens.takes("SETUP")) && tokens.takes("=")
}

fn logic(bit: u8) -> Logic {
    if let b'0' | b'1' = bit { (bit == b'1').into() } else { Logic::X }
}

/// An `apply` of a load or an unload: its line, its procedure, and the bits of each chain in the order of time.
struct Transfer<'a> {
    line: u32,
    name: &'a str,
    bits: HashMap<&'a str, Vec<u8>>,
}

struct Runner<'a> {
    design: &'a Design,
    declared: &'a Declarations<'a>,
    /// What the inputs have, in a cycle that does nothing.
    rest: Vector,
    steps: Vec<Step>,
    /// An unload waits, since a tester shifts it together with the next load.
    unload: Option<Transfer<'a>>,
    mark: Mark,
    work: usize,
}

pub(crate) fn read(source: &Source, design: &Design) -> Result<Recording, Problem> {
    record(source, design).map_err(|problem| problem.in_file(&source.name))
}

fn record(source: &Source, design: &Design) -> Result<Recording, Problem> {
    let tokens = &mut Tokens::new(source);
    if tokens.takes(VERSION) {
        tokens.skip_statement()?;
    }
    tokens.expect("SETUP").and_then(|()| tokens.expect("="))?;
    let (declared, Timing { period, strobe, pulse, .. }) = (&Declarations::read(tokens, design)?, Timing::default());
    let mut rest = Vector {
        times: Times { period, strobe: Some(strobe), pulse: Some(pulse) },
        ..Vector::blank(design, tokens.line)
    };
    declared.clocks.iter().for_each(|(&clock, &off)| rest.applied[clock] = off.into());
    let (steps, unload, mark) = Default::default();
    let mut runner = Runner { design, declared, rest, steps, unload, mark, work: work_for(source.text().len()) };
    if let Some((_, procedure)) = declared.procedures.values().find(|(kind, _)| *kind == "test_setup") {
        runner.forces(procedure.as_ref().map_err(Problem::clone)?)?;
    }
    let first_cycles = runner.steps.len();
    // The list of the scan cells comes last, and the netlist says the same.
    while !tokens.peek().is_empty() && !tokens.takes("SCAN_CELLS") {
        let is_chain_test = tokens.takes("CHAIN_TEST");
        if !is_chain_test && !tokens.takes("SCAN_TEST") {
            return Err(tokens.expected("`CHAIN_TEST` or `SCAN_TEST`"));
        }
        tokens.expect("=")?;
        runner.section(tokens, is_chain_test)?;
    }
    runner.finish_unload()?;
    if runner.steps.len() == first_cycles {
        return Err(
            Problem::error("empty", "the file holds no pattern", "if it was cut off, copy it again").at(tokens.line)
        );
    }
    let chains = declared.chains.iter().map(|&(_, chain)| chain).collect();
    Ok(Recording { places: Places::new(source), steps: runner.steps, chains, has_scan: false, noted: None })
}

impl<'a> Runner<'a> {
    fn spend(&mut self, work: usize) -> Result<(), Problem> {
        self.work = self.work.checked_sub(work).ok_or_else(|| too_long(self.rest.line))?;
        Ok(())
    }

    /// Adds a cycle in which the inputs rest.
    fn cycle(&mut self) -> Result<&mut Step, Problem> {
        self.spend(self.rest.applied.len() + self.rest.expected.len() + WORK_PER_CYCLE)?;
        self.steps.push(Step { vector: self.rest.clone(), shifts: None, mark: std::mem::take(&mut self.mark) });
        Ok(self.steps.last_mut().expect("one was just added"))
    }

    fn force(&mut self, input: usize, bit: u8) {
        self.rest.applied[input] =
            if bit == b'Z' { Vector::released(self.design, input) } else { Applied::Level(logic(bit)) };
    }

    /// Runs the forces of a procedure. A clock that goes on, and off again at the next time, pulses.
    fn forces(&mut self, events: &[Timed]) -> Result<(), Problem> {
        self.spend(events.len())?;
        let force = |&(time, event): &Timed| {
            if let Event::Force(input, bit) = event { Some((time, input, bit)) } else { None }
        };
        let forces: Vec<(u64, usize, u8)> = events.iter().filter_map(force).collect();
        let mut moments = forces.chunk_by(|a, b| a.0 == b.0).peekable();
        while let Some(moment) = moments.next() {
            let next: HashMap<usize, u8> =
                moments.peek().into_iter().copied().flatten().map(|&(_, input, bit)| (input, bit)).collect();
            let (before, mut offs) = (self.rest.applied.clone(), Vec::new());
            self.spend(before.len())?;
            for &(_, input, bit) in moment {
                match (self.declared.clocks.get(&input), next.get(&input)) {
                    (Some(&off), Some(&after)) if [bit, after].map(logic) == [!off, off].map(Logic::from) => {
                        offs.push((input, off))
                    }
                    _ => self.force(input, bit),
                }
            }
            if !offs.is_empty() || before != self.rest.applied {
                let vector = &mut self.cycle()?.vector;
                offs.iter().for_each(|&(input, _)| vector.applied[input] = Applied::Pulse);
                vector.offs = offs;
            }
        }
        Ok(())
    }

    fn procedure(&self, name: &str) -> Result<(&'a str, &'a [Timed<'a>]), Problem> {
        let missing = || unsupported(self.rest.line, format!("the procedure {} is not defined", Problem::quote(name)));
        let (kind, events) = self.declared.procedures.get(name).ok_or_else(missing)?;
        Ok((kind, events.as_ref().map_err(Problem::clone)?))
    }

    /// Runs a load or an unload, and gives the position of its shifts among the steps.
    fn shift(&mut self, name: &str) -> Result<usize, Problem> {
        let (line, (_, events)) = (self.rest.line, self.procedure(name)?);
        let applies = |(_, event): &Timed| matches!(event, Event::Apply(..));
        let [before, after] = events.split(applies).collect::<Vec<_>>()[..] else {
            return Err(unsupported(line, format!("{} does not apply one shift procedure once", Problem::quote(name))));
        };
        let Event::Apply(shift, count) = events[before.len()].1 else { unreachable!("the events were split there") };
        let (_, shift) = self.procedure(shift)?;
        self.spend(count.saturating_mul(2 * self.declared.chains.len()))?;
        self.forces(before)?;
        let first = self.steps.len();
        self.forces(shift)?;
        let pulses: Vec<usize> = (first..self.steps.len()).filter(|&at| self.steps[at].vector.pulses()).collect();
        let is_on = |event: &&Timed| matches!(event.1, Event::Force(input, bit) if self.declared.clocks.get(&input).is_some_and(|&off| logic(bit) != off.into()));
        let is_late =
            shift.iter().skip_while(|event| !is_on(event)).any(|(_, event)| matches!(event, Event::MeasureScanOut));
        let (&[at], false) = (&pulses[..], is_late || count == 0) else {
            return Err(unsupported(line, "a shift does not measure and then pulse once"));
        };
        self.steps[at].shifts = Some(Box::new(Shifts { count, ..Shifts::default() }));
        self.forces(after).map(|()| at)
    }

    /// Gives a load's or an unload's bits to the shifts at a position. A shorter chain is padded.
    fn fill(&mut self, at: usize, Transfer { line, mut bits, .. }: Transfer, is_load: bool) -> Result<(), Problem> {
        let Shifts { count, entering, leaving } = self.steps[at].shifts.as_deref_mut().expect("the step shifts");
        for &(name, chain) in &self.declared.chains {
            let given = bits.remove(name);
            if given
                .as_ref()
                .is_some_and(|given| given.len() > *count || chain.length.is_some_and(|length| given.len() < length))
            {
                return Err(unsupported(line, format!("the bits for {} do not fit its length", Problem::quote(name))));
            }
            let (padding, given) = (if given.is_some() { Logic::Zero } else { Logic::X }, given.unwrap_or_default());
            let (missing, given) = (*count - given.len(), given.into_iter().map(logic));
            match is_load {
                true => entering.push((
                    chain.input,
                    std::iter::repeat_n(padding, missing).chain(given).map(Applied::Level).collect(),
                )),
                false => leaving.push((chain.output, given.chain(std::iter::repeat_n(Logic::X, missing)).collect())),
            }
        }
        bits.into_keys()
            .min()
            .map_or(Ok(()), |name| Err(unsupported(line, format!("no chain is called {}", Problem::quote(name)))))
    }

    fn finish_unload(&mut self) -> Result<(), Problem> {
        let Some(unload) = self.unload.take() else { return Ok(()) };
        let (mark, line) = (std::mem::take(&mut self.mark), std::mem::replace(&mut self.rest.line, unload.line));
        let at = self.shift(unload.name)?;
        (self.mark, self.rest.line, self.rest.call) = (mark, line, self.rest.call + 1);
        self.fill(at, unload, false)
    }

    fn apply(&mut self, tokens: &mut Tokens<'a>) -> Result<(), Problem> {
        let mut transfer = Transfer { line: tokens.line, name: tokens.text()?, bits: HashMap::default() };
        let (kind, _) = self.procedure(transfer.name)?;
        if kind == "test_setup" && self.steps.last().is_none_or(|step| step.vector.call == 0) {
            return tokens.skip_statement();
        } else if !matches!(kind, "load" | "unload") {
            return Err(unsupported(
                transfer.line,
                format!("a pattern applies a procedure of the kind {}", Problem::quote(kind)),
            ));
        }
        tokens.number::<u64>().and_then(|_| tokens.expect("="))?;
        while !tokens.ends()? {
            let name = tokens.expect("chain").and_then(|()| tokens.text())?;
            transfer.bits.insert(name, tokens.expect("=").and_then(|()| tokens.bits())?);
            tokens.expect(";")?;
        }
        if kind == "unload" {
            return self.finish_unload().map(|()| self.unload = Some(transfer));
        }
        let at = self.shift(transfer.name)?;
        self.unload.take().map_or(Ok(()), |unload| self.fill(at, unload, false))?;
        self.fill(at, transfer, true)
    }

    /// The pins of a bus, each with its bit.
    fn bus(&self, tokens: &mut Tokens<'a>) -> Result<impl Iterator<Item = (Pin<'a>, u8)> + use<'a>, Problem> {
        let before = *tokens;
        let pins = self.declared.buses.get(tokens.text()?).ok_or_else(|| before.expected("a bus that is declared"))?;
        let (before, bits) = (*tokens, tokens.bits()?);
        if bits.len() != pins.len() {
            return Err(before.expected(&format!("{} values", pins.len())));
        }
        Ok(pins.iter().zip(bits).filter_map(|(&pin, bit)| Some((pin?, bit))))
    }

    /// The cycle that a measure or a pulse belongs to: the latest, if it `may_join` that, or else a new one.
    fn latest(&mut self, may_join: bool) -> Result<&mut Vector, Problem> {
        if !may_join {
            self.cycle()?;
        }
        Ok(&mut self.steps.last_mut().expect("a cycle has begun").vector)
    }

    fn section(&mut self, tokens: &mut Tokens<'a>, is_chain_test: bool) -> Result<(), Problem> {
        // The keyword and the time of the statement before.
        let mut before = ("", 0);
        while !tokens.ends()? {
            (self.rest.line, self.rest.call) = (tokens.line, self.rest.call + 1);
            let (start, keyword) = (*tokens, tokens.text()?);
            let (earlier, earlier_time) = std::mem::replace(&mut before, (keyword, 0));
            if matches!(keyword, "force" | "measure" | "pulse") {
                self.finish_unload()?;
            }
            match keyword {
                "pattern" => {
                    let number = tokens.expect("=").and_then(|()| tokens.number()).map(Some)?;
                    self.mark = Mark { number, is_chain_test, ..Mark::default() };
                }
                "apply" => {
                    self.apply(tokens)?;
                    continue;
                }
                "force" => {
                    self.bus(tokens)?
                        .for_each(|(pin, bit)| pin.input.into_iter().for_each(|input| self.force(input, bit)));
                    self.cycle()?;
                }
                "measure" => {
                    let (bits, vector) = (self.bus(tokens)?, self.latest(earlier == "force")?);
                    bits.for_each(|(pin, bit)| {
                        pin.output.into_iter().for_each(|output| vector.expected[output] = logic(bit))
                    });
                }
                "pulse" => {
                    let (start, input) = (*tokens, self.declared.input(tokens)?);
                    let off =
                        *self.declared.clocks.get(&input).ok_or_else(|| start.expected("a clock that is declared"))?;
                    before.1 = tokens.number::<u64>()?;
                    let vector =
                        self.latest(matches!(earlier, "force" | "measure") || (earlier, earlier_time) == before)?;
                    vector.applied[input] = Applied::Pulse;
                    vector.offs.push((input, off));
                }
                _ => return Err(start.expected("`pattern`, `apply`, `force`, `measure` or `pulse`")),
            }
            tokens.skip_statement()?;
        }
        Ok(())
    }
}
