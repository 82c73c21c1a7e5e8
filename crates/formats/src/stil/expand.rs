//! Running a file's patterns, with their procedures and macros, into the cycles that they apply.

use super::data::{Assignment, Data, Mapping};
use super::definitions::{Definitions, Table};
use super::errors::{invalid, too_long, unsupported};
use super::includes::Text;
use super::names::mark;
use super::syntax::{Statement, unquoted};
use super::vectors::{Drivers, Stream};
use crate::cycles::Step;
use crate::cycles::budget::{MOST_WORK, WORK_PER_CYCLE, work_for};
use atpg_sat_netlist::{Design, Problem};
use foldhash::{HashMap, HashSet};
use std::collections::{BTreeMap, VecDeque};

/// The deepest nesting of calls and loops. It ends a procedure that calls itself.
const MOST_DEPTH: usize = 32;

/// What a procedure leaves as it found it.
#[derive(Clone, Default)]
struct State<'a> {
    table: Option<&'a Table>,
    /// Each signal's character, and the last that did not come from a call's data. 0 is none.
    symbols: Vec<[u8; 2]>,
    fixed: Vec<usize>,
}

/// The characters that a call gives to one signal of a `Shift` block.
struct ScanData<'a> {
    signal: usize,
    /// The signal or group that they were given to.
    name: &'a str,
    symbols: Vec<u8>,
    /// How many each shift takes, and how many the vectors after the block take.
    each: usize,
    reserved: usize,
}

pub(super) struct Runner<'a> {
    definitions: &'a Definitions<'a>,
    state: State<'a>,
    drivers: Drivers<'a>,
    /// The statement of a pattern that is being run, counted from the first, and its line.
    call: usize,
    line: u32,
    /// The label and the annotation that came last since the step before.
    label: Option<&'a str>,
    note: Option<&'a str>,
    steps: Vec<Step>,
    work: usize,
    has_stopped: bool,
    /// How often a `Shift` block is run that has no data.
    least_shifts: usize,
}

impl<'a> Runner<'a> {
    pub(super) fn new(text: &Text, definitions: &'a Definitions<'a>, design: &'a Design) -> Self {
        Self {
            definitions,
            state: State { symbols: vec![[0; 2]; definitions.signals.len()], ..State::default() },
            drivers: Drivers::new(design, &definitions.signals),
            call: 0,
            line: 1,
            label: None,
            note: None,
            steps: Vec::new(),
            work: work_for(text.bytes),
            has_stopped: false,
            least_shifts: 0,
        }
    }

    /// The steps of a `PatternExec`, or else of all patterns.
    pub(super) fn patterns(
        mut self,
        text: &'a Text<'a>,
        exec: Option<&'a Statement<'a>>,
    ) -> Result<Vec<Step>, Problem> {
        if let Some(exec) = exec {
            let burst =
                exec.find("PatternBurst").ok_or_else(|| invalid(exec.line, "the `PatternExec` names no burst"))?;
            self.pattern(self.block("PatList", burst.line, burst.name())?, 0)?;
        } else {
            text.all("Pattern").try_for_each(|pattern| self.pattern(pattern, 0))?;
        }
        Ok(self.steps)
    }

    /// The steps of a procedure or a macro that gets no data, with one shift. What it leaves stays only if it `lasts`.
    pub(super) fn rehearse(&mut self, block: &'a Statement<'a>, lasts: bool) -> Result<Vec<Step>, Problem> {
        let before = self.state.clone();
        (self.line, self.least_shifts) = (block.line, 1);
        self.run(&block.block, Some(&mut Data::default()), 0)?;
        if !lasts {
            self.state = before;
        }
        Ok(std::mem::take(&mut self.steps))
    }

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
                (self.call, self.line, self.label) = (self.call + 1, line, statement.label.or(self.label));
            }
            match statement.keyword() {
                "Ann" => self.note = statement.value.or(self.note),
                "W" | "WaveformTable" => {
                    let table = self.definitions.tables.get(statement.name());
                    self.state.table = Some(table.ok_or_else(|| {
                        invalid(line, format!("{} is not defined", Problem::quote(statement.name())))
                    })?);
                    table.and_then(|table| table.flaw.clone()).map_or(Ok(()), Err)?;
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
                        self.line,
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
        self.run(conditions, Some(data), depth + 1)?;
        let mut later: HashMap<usize, Vec<&str>> = HashMap::default();
        self.marks(after)?.into_iter().for_each(|(signal, name)| later.entry(signal).or_default().push(name));
        let mut taken: BTreeMap<usize, (&str, usize)> = BTreeMap::new();
        self.marks(rest)?.into_iter().for_each(|(signal, name)| taken.entry(signal).or_insert((name, 0)).1 += 1);
        let mut given = Vec::new();
        for (signal, (name, each)) in taken {
            let (name, others) = (data.name_of(signal, name).unwrap_or(name), later.get(&signal).into_iter().flatten());
            let reserved = others.filter(|&&other| data.name_of(signal, other) == Some(name)).count();
            let symbols = data.of(signal, name).map(std::mem::take).unwrap_or_default().into();
            given.push(ScanData { signal, name, symbols, each, reserved });
        }
        let count = given.iter().map(|data| data.symbols.len().saturating_sub(data.reserved).div_ceil(data.each));
        let count = count.max().unwrap_or(0).max(self.least_shifts);
        self.spend(block.line, count.saturating_mul(given.iter().map(|data| data.each).sum()), depth)?;
        // Shifts of one vector are kept as that vector and their data. Any others are run one by one.
        let mut statements = rest.iter().filter(|statement| statement.keyword() != "Ann");
        let is_plain =
            |vector: &&Statement| matches!(vector.keyword(), "V" | "Vector") && !vector.entries().any(Assignment::maps);
        let only = statements
            .next()
            .filter(is_plain)
            .filter(|_| statements.next().is_none() && given.iter().all(|data| data.each == 1));
        only.map(|vector| self.assign(vector, Some(data))).transpose()?;
        let mut streams = Vec::new();
        for ScanData { signal, name, mut symbols, each, reserved } in given {
            let defined = &self.definitions.signals[signal];
            let is_input = defined.is_scan_in || defined.pin.is_some_and(|pin| pin.output.is_none());
            let at = if is_input { 0 } else { symbols.len() };
            symbols.splice(at..at, vec![self.state.symbols[signal][1]; count * each + reserved - symbols.len()]);
            let rest = symbols.split_off(only.map_or(0, |_| count));
            data.of(signal, name).into_iter().for_each(|queue| queue.extend(&rest));
            streams.push((signal, symbols));
        }
        match only {
            Some(vector) if count > 0 => self.cycle(vector.line, Some((count, streams))),
            _ => (0..count).try_for_each(|_| self.run(rest, Some(data), depth + 1)),
        }
    }

    /// Adds the step that the signals' characters give.
    fn cycle(&mut self, line: u32, shifts: Option<(usize, Vec<Stream>)>) -> Result<(), Problem> {
        self.spend(line, self.state.symbols.len() + WORK_PER_CYCLE, 0)?;
        let State { table, symbols, fixed } = &self.state;
        let table = table.ok_or_else(|| invalid(line, "no waveform table is chosen before this vector"))?;
        let mut step = self.drivers.step(self.line, table, symbols.iter().map(|symbols| symbols[0]), shifts)?;
        step.vector.fixed = fixed.iter().filter_map(|&signal| self.definitions.signals[signal].pin?.input).collect();
        (step.vector.call, step.mark) = (self.call, mark(self.label.take(), self.note.take()));
        self.steps.push(step);
        Ok(())
    }
}
