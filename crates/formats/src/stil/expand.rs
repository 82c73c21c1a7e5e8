//! Running a file's patterns, with their procedures and macros, into the cycles that they apply.

use super::data::{Assignment, Data, Mapping};
use super::definitions::{Definitions, Table};
use super::errors::{invalid, too_long, unsupported};
use super::step::Step;
use super::syntax::{Statement, unquoted};
use super::waveforms::{self, Waveform};
use atpg_sat_netlist::{Applied, Logic, Problem};
use foldhash::{HashMap, HashSet};
use std::collections::VecDeque;

/// The deepest nesting of calls and loops. It ends a procedure that calls itself.
const MOST_DEPTH: usize = 32;
/// The signals and characters that a file may expand to, so that a loop cannot exhaust time or memory.
pub(super) const MOST_WORK: usize = 1 << 26;
/// What is added to that for each byte of the file, since a long test is rightly a long file.
pub(super) const WORK_PER_BYTE: usize = 200;
/// What storing a cycle costs beside its signals.
const WORK_PER_CYCLE: usize = 64;
/// A stream of scan data repeats only a few waveforms, so looking this far back keeps the list of used ones short.
const RECENT_WAVEFORMS: usize = 4;

/// What a procedure leaves as it found it.
#[derive(Clone, Default)]
struct State<'a> {
    table: Option<&'a Table>,
    /// Each signal's character, and the last that did not come from a call's data. 0 is none.
    symbols: Vec<[u8; 2]>,
    fixed: Vec<usize>,
}

struct Runner<'a> {
    definitions: &'a Definitions<'a>,
    state: State<'a>,
    /// What each signal last drove.
    driven: Vec<Applied>,
    /// The next step, as far as it is known.
    next: Step<'a>,
    steps: Vec<Step<'a>>,
    work: usize,
    has_stopped: bool,
}

/// The steps of a file, for which it may take this much work.
pub(super) fn expand<'a>(
    statements: &'a [Statement<'a>],
    definitions: &'a Definitions<'a>,
    work: usize,
) -> Result<Vec<Step<'a>>, Problem> {
    let count = definitions.signals.len();
    let (label, note, acts, offs, fixed, times, streams) = Default::default();
    let mut runner = Runner {
        definitions,
        state: State { symbols: vec![[0; 2]; count], ..State::default() },
        driven: vec![Applied::Undriven; count],
        next: Step { call: 0, line: 1, table: 0, label, note, acts, offs, fixed, times, streams },
        steps: Vec::new(),
        work,
        has_stopped: false,
    };
    let of_kind = |keyword: &'static str| statements.iter().filter(move |statement| statement.keyword() == keyword);
    match of_kind("PatternExec").collect::<Vec<&Statement>>()[..] {
        [] => of_kind("Pattern").try_for_each(|pattern| runner.pattern(pattern, 0))?,
        [exec] => {
            let burst =
                exec.find("PatternBurst").ok_or_else(|| invalid(exec.line, "the `PatternExec` names no burst"))?;
            runner.pattern(runner.block("PatList", burst.line, burst.name())?, 0)?;
        }
        [_, second, ..] => return Err(unsupported(second.line, "the file has more than one `PatternExec`")),
    }
    Ok(runner.steps)
}

impl<'a> Runner<'a> {
    fn block(&self, kind: &'static str, line: u32, name: &'a str) -> Result<&'a Statement<'a>, Problem> {
        let found = self.definitions.blocks.get(&(kind, name)).copied();
        found.ok_or_else(|| invalid(line, format!("{} is not defined", Problem::quote(name))))
    }

    fn spend(&mut self, line: u32, work: usize, depth: usize) -> Result<(), Problem> {
        if depth > MOST_DEPTH {
            return Err(Problem::limit("the nesting of calls and loops", MOST_DEPTH).at(line));
        }
        self.work = self.work.checked_sub(work).ok_or_else(|| too_long(line))?;
        Ok(())
    }

    /// Runs a pattern or a burst.
    fn pattern(&mut self, block: &'a Statement<'a>, depth: usize) -> Result<(), Problem> {
        self.spend(block.line, 1, depth)?;
        if block.keyword() == "Pattern" {
            return self.run(&block.block, None, depth);
        }
        let lists = block.entries().filter(|statement| statement.keyword() == "PatList");
        let entries: Vec<&Statement> = lists.flat_map(Statement::entries).collect();
        let mut all = block.entries().chain(entries.iter().flat_map(|entry| entry.entries()));
        if let Some(statement) = all.find(|statement| {
            matches!(statement.keyword(), "Start" | "Stop" | "PatSet" | "ParallelPatList" | "If" | "While")
        }) {
            return Err(unsupported(statement.line, format!("the burst has `{}`", statement.keyword())));
        }
        entries.into_iter().try_for_each(|entry| {
            self.pattern(self.block("PatList", entry.line, unquoted(entry.keyword()))?, depth + 1)
        })
    }

    /// Runs statements. Those of a pattern itself have no data.
    fn run(
        &mut self,
        statements: &'a [Statement<'a>],
        mut data: Option<&mut Data>,
        depth: usize,
    ) -> Result<(), Problem> {
        for (position, statement) in statements.iter().enumerate() {
            let line = statement.line;
            if self.has_stopped {
                break;
            }
            self.spend(line, 1, depth)?;
            if data.is_none() {
                (self.next.call, self.next.line, self.next.label) =
                    (self.next.call + 1, line, statement.label.or(self.next.label));
            }
            match statement.keyword() {
                "Ann" => self.next.note = statement.value.or(self.next.note),
                "W" | "WaveformTable" => {
                    let table = self.definitions.tables.get(statement.name());
                    self.state.table = Some(table.ok_or_else(|| {
                        invalid(line, format!("{} is not defined", Problem::quote(statement.name())))
                    })?);
                }
                "C" | "Condition" | "F" | "Fixed" => self.assign(statement, data.as_deref_mut())?,
                "V" | "Vector" => {
                    self.assign(statement, data.as_deref_mut())?;
                    self.cycle(line, None)?;
                }
                "Call" => self.call("Call", statement, depth)?,
                "Macro" => self.call("Macro", statement, depth)?,
                "Shift" => self.shift(
                    statement,
                    &statements[position + 1..],
                    data.as_deref_mut().ok_or_else(|| invalid(line, "`Shift` belongs in a procedure or macro"))?,
                    depth,
                )?,
                "Loop" => {
                    let count: usize =
                        statement.name().parse().map_err(|_| unsupported(line, "the loop has no plain count"))?;
                    self.spend(line, count, depth)?;
                    (0..count).try_for_each(|_| self.run(&statement.block, data.as_deref_mut(), depth + 1))?;
                }
                "Stop" => self.has_stopped = true,
                "IddqTestPoint" | "IDDQTestPoint" | "ScanChain" | "TimeUnit" | "ActiveScanChains" => {}
                "BreakPoint" if statement.block.is_empty() => {}
                other => {
                    return Err(unsupported(
                        line,
                        format!("the patterns have the statement {}", Problem::quote(other)),
                    ));
                }
            }
        }
        Ok(())
    }

    fn assignments(&mut self, block: &Statement<'a>, is_call: bool) -> Result<Vec<Assignment<'a>>, Problem> {
        let mut all = Vec::new();
        for statement in block.entries() {
            let assignment = Assignment::read(statement, self.definitions, is_call, self.work.min(MOST_WORK))?;
            self.spend(statement.line, assignment.symbols.len(), 0)?;
            all.push(assignment);
        }
        Ok(all)
    }

    fn assign(&mut self, vector: &Statement<'a>, mut data: Option<&mut Data>) -> Result<(), Problem> {
        let mut assigned = HashSet::default();
        for Assignment { name, symbols } in self.assignments(vector, false)? {
            for (signal, symbol, mapping) in symbols {
                let (defined, [before, padding]) = (&self.definitions.signals[signal], self.state.symbols[signal]);
                let queue = data.as_mut().and_then(|data| data.of(signal, name));
                let given = match symbol {
                    b'#' => queue.and_then(VecDeque::pop_front).unwrap_or(padding),
                    b'%' => queue.and_then(|queue| queue.front().copied()).unwrap_or(padding),
                    _ => symbol,
                };
                let keys = match mapping {
                    Some(Mapping::Joined) => vec![vec![before, given], vec![given, before]],
                    Some(Mapping::Alone) => vec![vec![given]],
                    None => Vec::new(),
                };
                let now = keys.iter().find_map(|key| defined.map.get(key).copied()).unwrap_or(given);
                let is_second = !assigned.insert(signal) && mapping != Some(Mapping::Joined);
                if (is_second || self.state.fixed.contains(&signal)) && now != before {
                    let what = if is_second { "has a value in this vector" } else { "is fixed" };
                    return Err(invalid(
                        self.next.line,
                        format!("{} {what}, and is given another", Problem::quote(&defined.name)),
                    ));
                }
                self.state.symbols[signal] = [now, if given == symbol { now } else { padding }];
                self.state.fixed.extend(vector.keyword().starts_with('F').then_some(signal));
            }
        }
        Ok(())
    }

    fn call(&mut self, kind: &'static str, call: &'a Statement<'a>, depth: usize) -> Result<(), Problem> {
        let (block, mut data) = (self.block(kind, call.line, call.name())?, Data::default());
        self.assignments(call, true)?.into_iter().for_each(|parameter| data.add(parameter));
        self.spend(call.line, self.state.symbols.len(), depth)?;
        let before = self.state.clone();
        self.run(&block.block, Some(&mut data), depth + 1)?;
        if let Some(name) = data.left_over().map(|signal| Problem::quote(&self.definitions.signals[signal].name)) {
            return Err(invalid(call.line, format!("the call does not use all its data for {name}")));
        }
        self.state = if kind == "Call" { before } else { State { fixed: before.fixed, ..self.state.clone() } };
        Ok(())
    }

    /// The signal and the name of each `#` in the vectors among these statements.
    fn marks(&mut self, statements: &[Statement<'a>]) -> Result<Vec<(usize, &'a str)>, Problem> {
        let mut marks = Vec::new();
        for vector in statements.iter().filter(|statement| matches!(statement.keyword(), "V" | "Vector")) {
            for Assignment { name, symbols } in self.assignments(vector, false)? {
                marks.extend(
                    symbols.iter().filter(|&&(_, symbol, _)| symbol == b'#').map(|&(signal, ..)| (signal, name)),
                );
            }
        }
        Ok(marks)
    }

    /// Runs a `Shift` block. It leaves the end of the scan data to the vectors among the statements `after` it.
    fn shift(
        &mut self,
        block: &'a Statement<'a>,
        after: &[Statement<'a>],
        data: &mut Data,
        depth: usize,
    ) -> Result<(), Problem> {
        let is_condition =
            |statement: &Statement| matches!(statement.keyword(), "W" | "WaveformTable" | "C" | "Condition" | "Ann");
        let (conditions, rest) =
            block.block.split_at(block.block.iter().take_while(|statement| is_condition(statement)).count());
        let vector = Some(rest).filter(|rest| rest.len() == 1 && matches!(rest[0].keyword(), "V" | "Vector"));
        let vector = &vector.ok_or_else(|| unsupported(block.line, "a shift is not one vector"))?[0];
        self.run(conditions, Some(data), depth + 1)?;
        let mut later: HashMap<usize, Vec<&str>> = HashMap::default();
        self.marks(after)?.into_iter().for_each(|(signal, name)| later.entry(signal).or_default().push(name));
        // Each has a signal, the name of its data, that data, and how much of it later vectors take.
        let mut given: Vec<(usize, &str, Vec<u8>, usize)> = Vec::new();
        for Assignment { name, symbols } in self.assignments(vector, false)? {
            for (signal, _, mapping) in symbols.into_iter().filter(|&(_, symbol, _)| symbol == b'#') {
                if mapping.is_some() {
                    return Err(unsupported(vector.line, "the data of a shift is mapped"));
                }
                let others = later.get(&signal).into_iter().flatten();
                let name = data.name_of(signal, name).unwrap_or(name);
                let reserved = others.filter(|&&other| data.name_of(signal, other) == Some(name)).count();
                given.push((
                    signal,
                    name,
                    data.of(signal, name).map(std::mem::take).unwrap_or_default().into(),
                    reserved,
                ));
            }
        }
        let count =
            given.iter().map(|(.., symbols, reserved)| symbols.len().saturating_sub(*reserved)).max().unwrap_or(0);
        self.assign(vector, Some(data))?;
        self.spend(block.line, count.saturating_mul(given.len()), depth)?;
        let mut streams = Vec::new();
        for (signal, name, mut symbols, reserved) in given {
            let defined = &self.definitions.signals[signal];
            let is_input = defined.is_scan_in || defined.pin.is_some_and(|pin| pin.output.is_none());
            let at = if is_input { 0 } else { symbols.len() };
            symbols.splice(at..at, vec![self.state.symbols[signal][1]; count + reserved - symbols.len()]);
            let rest = symbols.split_off(count);
            data.of(signal, name).into_iter().for_each(|queue| queue.extend(&rest));
            streams.push((signal, symbols));
        }
        if count == 0 { Ok(()) } else { self.cycle(vector.line, Some(streams)) }
    }

    /// Adds the step that the signals' characters give.
    fn cycle(&mut self, line: u32, streams: Option<Vec<(usize, Vec<u8>)>>) -> Result<(), Problem> {
        self.spend(line, self.state.symbols.len() + WORK_PER_CYCLE, 0)?;
        let table = self.state.table.ok_or_else(|| invalid(line, "no waveform table is chosen before this vector"))?;
        let (signals, line) = (&self.definitions.signals, self.next.line);
        let (mut used, driven): (Vec<(usize, Waveform)>, _) = (Vec::new(), &mut self.driven);
        let mut act = |signal: usize, symbol: u8| {
            if symbol == 0 || signals[signal].pin.is_none() {
                return Ok((Applied::Undriven, Logic::X));
            }
            let waveform = match table.waveforms.get(&(signal, symbol)) {
                Some(found) => found.clone().map_err(|problem| *problem)?,
                None => {
                    return Err(invalid(
                        line,
                        format!("{} has no waveform `{}`", Problem::quote(&signals[signal].name), char::from(symbol)),
                    ));
                }
            };
            if used.iter().rev().take(RECENT_WAVEFORMS).all(|&known| known != (signal, waveform)) {
                used.push((signal, waveform));
            }
            let drive = waveform.drive.unwrap_or(driven[signal]);
            driven[signal] = if drive == Applied::Pulse { waveform.off.into() } else { drive };
            Ok((drive, waveform.expected.map_or(Logic::X, |(level, _)| level.into())))
        };
        let acts = self
            .state
            .symbols
            .iter()
            .enumerate()
            .map(|(signal, symbols)| act(signal, symbols[0]))
            .collect::<Result<_, Problem>>()?;
        let mut stream = |(signal, symbols): (usize, Vec<u8>)| {
            Ok((signal, symbols.into_iter().map(|symbol| act(signal, symbol)).collect::<Result<_, Problem>>()?))
        };
        let streams =
            streams.map(|all| all.into_iter().map(&mut stream).collect::<Result<_, Problem>>()).transpose()?;
        let offs = used
            .iter()
            .filter(|(_, waveform)| waveform.drive == Some(Applied::Pulse))
            .map(|&(signal, waveform)| (signal, waveform.off))
            .collect();
        let times = waveforms::times(
            line,
            table.period,
            &used.into_iter().map(|(_, waveform)| waveform).collect::<Vec<Waveform>>(),
        )?;
        let fixed = self.state.fixed.clone();
        self.steps.push(Step { acts, offs, fixed, times, table: table.position, streams, ..self.next.clone() });
        (self.next.label, self.next.note) = (None, None);
        Ok(())
    }
}
