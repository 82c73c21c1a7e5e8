//! Reading BLIF models.

use super::cover::{Cover, expand};
use crate::Source;
use crate::hierarchy::{Bit, Body, Connection, Instance, Module, Part, inferred_storage};
use atpg_sat_netlist::{CellKind, CellType, DesignBuilder, Direction, Logic, Problem, Storage, StorageKind};
use foldhash::HashMap;
use std::rc::Rc;
use std::sync::Arc;

/// How many of an instance's earlier pins are searched for a repeated one. Searching all would take quadratic time.
const RECENT_PINS: usize = 64;
/// Commands that say nothing of logic.
const IGNORED: [&str; 18] = [
    ".area",
    ".delay",
    ".wire_load_slope",
    ".wire",
    ".input_arrival",
    ".default_input_arrival",
    ".output_required",
    ".default_output_required",
    ".input_drive",
    ".default_input_drive",
    ".max_input_load",
    ".default_max_input_load",
    ".output_load",
    ".default_output_load",
    ".cycle",
    ".clock_event",
    ".latch_order",
    ".and_gate_delay",
];

/// Adds a file's models.
pub(crate) fn read<'a>(source: &'a Source, modules: &mut Vec<Module<'a>>) -> Result<(), Problem> {
    let mut reader = Reader { source, modules, model: None, is_skipping: false, size: 0, latches: HashMap::default() };
    let (mut words, mut start) = (Vec::new(), 0);
    for (number, line) in source.lines() {
        let text = line.split('#').next().unwrap_or_default().trim_end();
        let (text, is_continued) = text.strip_suffix('\\').map_or((text, false), |text| (text, true));
        start = if words.is_empty() { number } else { start };
        words.extend(text.split_ascii_whitespace());
        if words.first() != Some(&".attr") {
            source.decoding.check_names(text).map_err(|problem| problem.at(number).in_file(&source.name))?;
        }
        if !is_continued && !words.is_empty() {
            reader.statement(start, &std::mem::take(&mut words)).map_err(|problem| {
                let problem = if problem.code == "syntax" && source.ends_within(number) { cut_off() } else { problem };
                problem.at(start).in_file(&source.name)
            })?;
        }
    }
    if !words.is_empty() {
        return Err(cut_off().at(start).in_file(&source.name));
    }
    reader.close();
    Ok(())
}

fn cut_off() -> Problem {
    Problem::error("cut-off", "the file is cut off in this statement", "copy the file again")
}

fn syntax(words: &[&str], form: &str) -> Problem {
    Problem::error("syntax", format!("cannot read {}", Problem::quote(&words.join(" "))), format!("write {form}"))
}

struct Model<'a> {
    module: Module<'a>,
    bits: HashMap<&'a str, Bit>,
    covers: Vec<Cover<'a>>,
    /// Whether a row would belong to the last cover.
    is_in_cover: bool,
    clocks: Vec<(u32, &'a str)>,
}

struct Reader<'a, 'b> {
    source: &'a Source,
    modules: &'b mut Vec<Module<'a>>,
    model: Option<Model<'a>>,
    /// Inside an `.exdc`, whose don't-cares do not change what the chip computes.
    is_skipping: bool,
    size: usize,
    latches: HashMap<&'a str, Arc<CellType>>,
}

impl<'a> Reader<'a, '_> {
    fn close(&mut self) {
        self.is_skipping = false;
        let Some(mut model) = self.model.take() else { return };
        for (line, name) in std::mem::take(&mut model.clocks) {
            if model.module.ports.iter().all(|declared| declared.port.name != name) {
                model.port(line, name, Direction::Input);
            }
        }
        expand(&mut model.module, &model.covers);
        self.modules.push(model.module);
    }

    fn statement(&mut self, line: u32, words: &[&'a str]) -> Result<(), Problem> {
        if matches!(words[0], ".model" | ".end") {
            self.close();
        }
        if self.is_skipping || words[0] == ".end" {
            return Ok(());
        }
        let name = words.get(1).copied().filter(|_| words[0] == ".model").unwrap_or("top");
        let module = || Module::new(name, &self.source.name, line);
        let model = self.model.get_or_insert_with(|| Model {
            module: module(),
            bits: HashMap::default(),
            covers: Vec::new(),
            is_in_cover: false,
            clocks: Vec::new(),
        });
        self.size += if words[0].starts_with('.') {
            words.len()
        } else {
            words[0].bytes().filter(|&symbol| symbol != b'-').count()
        };
        if self.size > DesignBuilder::MAX_SIZE {
            return Err(DesignBuilder::too_large());
        }
        if !words[0].starts_with('.') {
            return model.row(words);
        }
        model.is_in_cover = words[0] == ".names";
        match *words {
            [".model", ..] => {}
            [".inputs", ref names @ ..] => names.iter().for_each(|name| model.port(line, name, Direction::Input)),
            [".outputs", ref names @ ..] => names.iter().for_each(|name| model.port(line, name, Direction::Output)),
            [".clock", ref names @ ..] => model.clocks.extend(names.iter().map(|&name| (line, name))),
            [".names", ref inputs @ .., output] => {
                let (inputs, output) = (inputs.iter().map(|name| model.bit(name)).collect(), model.bit(output));
                model.covers.push(Cover { line, output, inputs, cubes: Vec::new(), is_off_set: false });
            }
            [".latch", ..] => model.latch(line, words, &mut self.latches)?,
            [".subckt" | ".gate", of, ..] => model.instance(line, of, words)?,
            [".conn" | ".barbuf" | ".short", from, to] => {
                let assign = Part::Assign(model.bit(to), model.bit(from));
                model.module.parts.push((line, assign));
            }
            [".cname", name] => _ = model.latest_instance().map(|instance| instance.name.get_or_insert(name)),
            [keyword @ (".attr" | ".param"), name, ref value @ ..] => {
                if let Some(instance) = model.latest_instance() {
                    let markup = Rc::make_mut(instance.markup.get_or_insert_default());
                    match keyword {
                        ".attr" => markup.add_attribute(name, &verilog_value(value)),
                        _ => markup.add_override(name, &verilog_value(value)),
                    }
                }
            }
            [".blackbox"] => model.module.body = Body::Hidden,
            [".exdc"] => self.is_skipping = true,
            _ if IGNORED.contains(&words[0]) => {}
            _ => {
                return Err(syntax(
                    words,
                    "only `.model`, `.inputs`, `.outputs`, `.names`, `.latch`, `.subckt` and `.gate`, with their arguments",
                ));
            }
        }
        Ok(())
    }
}

/// Yosys writes a number as its bits, and a string in quotes.
fn verilog_value(words: &[&str]) -> String {
    let text = words.join(" ");
    match text.strip_prefix('"').and_then(|text| text.strip_suffix('"')) {
        _ if text.is_empty() => "1".to_owned(),
        _ if text.chars().all(|bit| "01xz".contains(bit)) => format!("{}'b{text}", text.len()),
        Some(_) => text,
        None if text.parse::<f64>().is_ok_and(f64::is_finite) => text,
        None => format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"")),
    }
}

impl<'a> Model<'a> {
    /// The instance that the last statement made, if it made one.
    fn latest_instance(&mut self) -> Option<&mut Instance<'a>> {
        match self.module.parts.last_mut()? {
            (line, Part::Instance(instance)) if self.covers.last().is_none_or(|cover| cover.line < *line) => {
                Some(instance)
            }
            _ => None,
        }
    }

    fn bit(&mut self, name: &'a str) -> Bit {
        *self.bits.entry(name).or_insert_with(|| self.module.add_wire(name.into(), None))
    }

    fn port(&mut self, line: u32, name: &'a str, direction: Direction) {
        let wire = (self.bit(name).0 - Bit::FIRST) as usize;
        self.module.add_port(name, direction, wire, line);
    }

    fn row(&mut self, words: &[&'a str]) -> Result<(), Problem> {
        let cover = self
            .covers
            .last_mut()
            .filter(|_| self.is_in_cover)
            .ok_or_else(|| syntax(words, "a cover's rows just after its `.names`"))?;
        let form = format!("a row as {} of `0`, `1` and `-`, a space, and the output", cover.inputs.len());
        let (cube, value) = match *words {
            [value @ ("0" | "1")] => ("", value),
            [cube, value @ ("0" | "1")] => (cube, value),
            _ => return Err(syntax(words, &form)),
        };
        if cube.len() != cover.inputs.len() || !cube.bytes().all(|symbol| b"01-".contains(&symbol)) {
            return Err(syntax(words, &form));
        }
        if !cover.cubes.is_empty() && cover.is_off_set != (value == "0") {
            return Err(Problem::error(
                "bad-table",
                "the cover has rows for both 0 and 1",
                "list only the rows of one value",
            ));
        }
        cover.is_off_set = value == "0";
        cover.cubes.push(cube);
        Ok(())
    }

    fn latch(
        &mut self,
        line: u32,
        words: &[&'a str],
        types: &mut HashMap<&'a str, Arc<CellType>>,
    ) -> Result<(), Problem> {
        let wrong = || syntax(words, "`.latch INPUT OUTPUT [fe|re|ah|al|as CONTROL] [0|1|2|3]`");
        let [_, data, state, ref rest @ ..] = *words else { return Err(wrong()) };
        let (control, initial) = rest.split_at(if rest.len() > 1 { 2 } else { 0 });
        let initial = match initial {
            ["0"] => Logic::Zero,
            ["1"] => Logic::One,
            [] | ["2" | "3"] => Logic::X,
            _ => return Err(wrong()),
        };
        let (mut pins, state) = (vec![self.bit(data)], self.bit(state));
        let kind = match *control {
            [] | ["fe" | "re" | "ah" | "al", "NIL"] | ["as", _] => CellKind::FlipFlop,
            [form @ ("fe" | "re" | "ah" | "al"), clock] => {
                pins.push(self.bit(clock));
                let kind = if form.ends_with('e') { StorageKind::FlipFlop } else { StorageKind::Latch };
                let cell = inferred_storage(|cell| {
                    let data = cell.input("D");
                    Ok::<Storage, Problem>(Storage::new(
                        kind,
                        cell.input("C").active(matches!(form, "re" | "ah")),
                        data,
                    ))
                })?;
                CellKind::Typed(types.entry(form).or_insert_with(|| Arc::new(cell)).clone())
            }
            _ => return Err(wrong()),
        };
        self.module.add_named_gate(line, kind, None, initial, state, &pins);
        Ok(())
    }

    fn instance(&mut self, line: u32, of: &'a str, words: &[&'a str]) -> Result<(), Problem> {
        let first = self.module.connections.len();
        for word in &words[2..] {
            let (pin, net) = word
                .split_once('=')
                .filter(|(_, net)| !net.is_empty())
                .ok_or_else(|| syntax(words, "each connection as `pin=net`"))?;
            if self.module.connections[first..].iter().rev().take(RECENT_PINS).any(|other| other.pin == Some(pin)) {
                return Err(Problem::error(
                    "duplicate",
                    format!("pin {} is connected twice", Problem::quote(pin)),
                    "remove one of the two",
                ));
            }
            let (bit, start) = (self.bit(net), self.module.bits.len());
            self.module.bits.push(bit);
            self.module.connections.push(Connection { pin: Some(pin), bits: start..start + 1, padding: Bit::ZERO });
        }
        let connections = first..self.module.connections.len();
        self.module
            .parts
            .push((line, Part::Instance(Instance { of, name: None, span: None, connections, markup: None })));
        Ok(())
    }
}
