//! Reading AIGER. A node is `n<literal>`, and an inverted edge is one NOT that its users share.

use crate::source::Decoding;
use atpg_sat_netlist::{CellKind, Design, DesignBuilder, Logic, NetId, Problem};
use foldhash::HashMap;
use std::borrow::Cow;

/// Binary inputs take no room in the file, so its length does not bound their number.
const MAX_INPUTS: usize = 1 << 22;

struct Cursor<'a> {
    rest: &'a [u8],
    line: u32,
}

fn cut_off() -> Problem {
    Problem::error(
        "cut-off",
        "the file is cut off: it holds less than its header counts",
        "copy the file again, as binary data",
    )
}

fn malformed(cause: String) -> Problem {
    Problem::error("syntax", cause, "write the file again; a binary one must not be copied as text")
}

impl<'a> Cursor<'a> {
    fn line(&mut self) -> Option<&'a [u8]> {
        (!self.rest.is_empty()).then_some(())?;
        let (line, rest) = self.rest.split_at(memchr::memchr(b'\n', self.rest).map_or(self.rest.len(), |end| end + 1));
        (self.rest, self.line) = (rest, self.line + 1);
        Some(line.trim_ascii())
    }

    fn numbers(
        &mut self,
        skipped: usize,
        count: std::ops::RangeInclusive<usize>,
        most: usize,
    ) -> Result<Vec<usize>, Problem> {
        let line = String::from_utf8_lossy(self.line().ok_or_else(cut_off)?);
        let number = |word: &str| {
            word.bytes()
                .all(|byte| byte.is_ascii_digit())
                .then(|| word.parse().unwrap_or(usize::MAX))
                .filter(|&number| number <= most)
        };
        let numbers: Option<Vec<usize>> = line.split_ascii_whitespace().skip(skipped).map(number).collect();
        numbers.filter(|numbers| count.contains(&numbers.len())).ok_or_else(|| match self.rest {
            [] if skipped == 0 => cut_off(),
            _ if skipped == 0 => malformed(format!(
                "expected {} literals of at most {most}, found {}",
                count.start(),
                Problem::quote(&line)
            )),
            _ => malformed(format!("the header {} is not `aig M I L O A`", Problem::quote(&line))),
        })
    }

    /// The literal that lies a coded distance below `above`.
    fn below(&mut self, above: usize) -> Result<usize, Problem> {
        let length = self.rest.iter().position(|byte| byte & 0x80 == 0).ok_or_else(cut_off)? + 1;
        let (code, rest) = self.rest.split_at(length);
        self.rest = rest;
        let distance = code
            .iter()
            .rev()
            .try_fold(0_usize, |sum, byte| sum.checked_mul(128).map(|sum| sum + usize::from(byte & 0x7f)));
        distance
            .and_then(|distance| above.checked_sub(distance))
            .ok_or_else(|| malformed(format!("a gate's input below literal {above} is out of range")))
    }
}

/// Literals, each definition with its line.
#[derive(Default)]
struct Graph {
    inputs: Vec<(u32, usize)>,
    latches: Vec<(u32, [usize; 2], Logic)>,
    outputs: Vec<(u32, usize)>,
    gates: Vec<(u32, [usize; 3])>,
    /// Bad states and constraints follow the outputs, each kind with its letter and its count.
    kinds: [(u8, usize); 3],
    symbols: HashMap<(u8, usize), String>,
}

/// Reads a binary file, or the text of an ASCII one that was decoded so.
pub(crate) fn read(
    bytes: &[u8],
    decoding: Decoding,
    file: &str,
    mut builder: DesignBuilder,
) -> Result<Design, Vec<Problem>> {
    let mut cursor = Cursor { rest: bytes, line: 0 };
    let graph = parse(&mut cursor, decoding).map_err(|problem| problem.at(cursor.line).in_file(file))?;
    builder.set_file(file);
    let mut nodes = Nodes { builder, nets: HashMap::default() };
    let symbol = |kind: u8, position: usize| graph.symbols.get(&(kind, position)).cloned();
    let latches = graph.latches.iter().map(|&(line, [state, _], _)| (line, state));
    for (kind, (position, (line, literal))) in graph
        .inputs
        .iter()
        .copied()
        .enumerate()
        .map(|item| (b'i', item))
        .chain(latches.enumerate().map(|item| (b'l', item)))
    {
        nodes.builder.set_line(line);
        let net = *nodes
            .nets
            .entry(literal)
            .or_insert_with(|| nodes.builder.new_net(&symbol(kind, position).unwrap_or_else(|| format!("n{literal}"))));
        if kind == b'i' {
            nodes.builder.input(net);
        }
    }
    for &(line, [state, next], initial) in &graph.latches {
        let cell = nodes.gate(line, CellKind::FlipFlop, state, &[next]);
        nodes.builder.set_initial(cell, initial);
    }
    for &(line, [output, a, b]) in &graph.gates {
        nodes.gate(line, CellKind::And, output, &[a, b]);
    }
    let names = graph.kinds.into_iter().flat_map(|(kind, count)| (0..count).map(move |position| (kind, position)));
    for (&(line, literal), (kind, position)) in graph.outputs.iter().zip(names) {
        nodes.builder.set_line(line);
        let net = nodes.net(literal);
        nodes
            .builder
            .named_output(symbol(kind, position).unwrap_or_else(|| format!("{}{position}", char::from(kind))), net);
    }
    nodes.builder.finish()
}

fn parse(cursor: &mut Cursor, decoding: Decoding) -> Result<Graph, Problem> {
    let is_binary = cursor.rest.starts_with(b"aig");
    let mut header = cursor.numbers(1, 5..=9, usize::MAX)?;
    header.resize(9, 0);
    let [variables, inputs, latches, outputs, gates, bad, constraints, ..] = header[..] else { return Err(cut_off()) };
    if header.iter().any(|&count| count > DesignBuilder::MAX_SIZE) {
        return Err(DesignBuilder::too_large());
    } else if inputs > MAX_INPUTS {
        return Err(Problem::limit("the number of inputs", MAX_INPUTS));
    } else if header[7] + header[8] > 0 {
        return Err(Problem::error(
            "syntax",
            "justice and fairness properties are no part of a circuit",
            "write the file without them",
        ));
    } else if inputs + latches + gates > variables {
        return Err(malformed(format!("the header defines more variables than its {variables}")));
    }
    let mut graph = Graph { kinds: [(b'o', outputs), (b'b', bad), (b'c', constraints)], ..Graph::default() };
    let most = 2 * variables + 1;
    let defined = |literal: usize| {
        if literal > 1 && literal.is_multiple_of(2) {
            Ok(literal)
        } else {
            Err(malformed(format!("literal {literal} cannot be defined")))
        }
    };
    for position in 0..inputs {
        let literal = if is_binary { 2 * (position + 1) } else { defined(cursor.numbers(0, 1..=1, most)?[0])? };
        graph.inputs.push((cursor.line, literal));
    }
    for position in 0..latches {
        let mut numbers = cursor.numbers(0, if is_binary { 1..=2 } else { 2..=3 }, most)?;
        numbers.splice(..0, is_binary.then_some(2 * (inputs + position + 1)));
        let initial =
            numbers.get(2).map_or(Logic::Zero, |&reset| if reset > 1 { Logic::X } else { Logic::from(reset == 1) });
        graph.latches.push((cursor.line, [defined(numbers[0])?, numbers[1]], initial));
    }
    for _ in 0..outputs + bad + constraints {
        let literal = cursor.numbers(0, 1..=1, most)?[0];
        graph.outputs.push((cursor.line, literal));
    }
    for output in (0..gates).map(|position| 2 * (inputs + latches + position + 1)) {
        let gate = if is_binary {
            let first = cursor.below(output)?;
            [output, first, cursor.below(first)?]
        } else {
            let numbers = cursor.numbers(0, 3..=3, most)?;
            [defined(numbers[0])?, numbers[1], numbers[2]]
        };
        graph.gates.push((cursor.line, gate));
    }
    while let Some(line) = cursor.line().filter(|&line| line != b"c") {
        let Some((&kind, rest)) = line.split_first() else { continue };
        let text = String::from_utf8_lossy(rest);
        match text.split_once([' ', '\t']).and_then(|(position, name)| Some((position.parse::<usize>().ok()?, name))) {
            Some((position, name)) if b"ilobc".contains(&kind) => {
                Decoding { is_lossy: decoding.is_lossy || matches!(text, Cow::Owned(_)) }.check_names(name)?;
                graph.symbols.insert((kind, position), name.to_owned());
            }
            // ABC puts data of its own right after the `c` that opens the comments.
            _ if kind == b'c' => break,
            _ => {
                return Err(malformed(format!(
                    "{} is no symbol, and the header counts no more gates",
                    Problem::quote(&String::from_utf8_lossy(line))
                )));
            }
        }
    }
    Ok(graph)
}

struct Nodes {
    builder: DesignBuilder,
    nets: HashMap<usize, NetId>,
}

impl Nodes {
    fn net(&mut self, literal: usize) -> NetId {
        if let Some(&net) = self.nets.get(&literal) {
            return net;
        }
        let source = (literal > 1 && literal % 2 == 1).then(|| self.net(literal - 1));
        let net = self.builder.new_net(&format!("n{literal}"));
        if literal < 2 || source.is_some() {
            self.builder.cell(
                source.map_or(CellKind::Constant(literal == 1), |_| CellKind::Not),
                net,
                source.as_slice(),
            );
        }
        self.nets.insert(literal, net);
        net
    }

    fn gate(&mut self, line: u32, kind: CellKind, output: usize, inputs: &[usize]) -> atpg_sat_netlist::CellId {
        self.builder.set_line(line);
        let inputs: Vec<NetId> = inputs.iter().map(|&literal| self.net(literal)).collect();
        let output = self.net(output);
        self.builder.cell(kind, output, &inputs)
    }
}
