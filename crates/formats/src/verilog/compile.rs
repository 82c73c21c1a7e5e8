//! Turning a module's statements into gates and connections of single bits.

use super::ports;
use super::syntax::{Connection, Draft, Expr, STRONG, Statement, Wire, too_wide};
use crate::hierarchy::{self, Bit, Body, Instance, Module, Part};
use crate::remedies::not_gate_level;
use atpg_sat_netlist::{CellKind, CellType, DesignBuilder, Direction, Logic, Problem, Span, TruthTable};
use foldhash::{HashMap, HashSet};
use std::mem::take;
use std::sync::Arc;

pub(super) struct Compiler<'a, 'b> {
    pub(super) wires: &'b [Wire<'a>],
    pub(super) module: &'b mut Module<'a>,
    pub(super) line: u32,
    /// What the nets inside an expression are named after.
    stem: &'a str,
    inner_nets: HashMap<&'a str, usize>,
    instance_names: HashSet<&'a str>,
    pub(super) initials: HashMap<Bit, Logic>,
    types: HashSet<Arc<CellType>>,
}

/// Fills a module. `size` counts the bits and pins of all modules, and is checked before any is made.
pub(super) fn compile<'a>(
    mut draft: Draft<'a>,
    mut module: Module<'a>,
    size: &mut usize,
) -> Result<Module<'a>, Problem> {
    module.is_verilog = true;
    ports::size_expressions(&mut draft);
    (module.parameters, module.defparams) = (take(&mut draft.declared_parameters), take(&mut draft.defparams));
    let statements = if matches!(module.body, Body::Parts) { &draft.statements[..] } else { &[] };
    // Lists that double as they grow leave holes in the heap, and a hierarchy has many.
    let connections = |(_, statement): &(u32, Statement)| match statement {
        Statement::Instance { is_primitive: false, connections, .. } => connections.len(),
        _ => 0,
    };
    module.connections.reserve_exact(statements.iter().map(connections).sum());
    module.parts.reserve_exact(statements.len());
    module.wires.reserve_exact(draft.wires.len());
    let is_driven_here = |wire: usize| matches!(draft.wires[wire].direction, None | Some(Direction::Output));
    let has_rail = draft.supplies.iter().any(|&(wire, ..)| is_driven_here(wire));
    let (inner_nets, instance_names, initials, types) = Default::default();
    let line = module.line;
    let mut compiler = Compiler {
        wires: &draft.wires,
        module: &mut module,
        line,
        stem: "",
        inner_nets,
        instance_names,
        initials,
        types,
    };
    let compiled = compiler
        .measure(statements, size)
        .and_then(|()| compiler.declare(&draft))
        .and_then(|()| compiler.statements(statements))
        .and_then(|()| compiler.delayed_nets(&draft.delayed));
    let (line, has_parts) = (compiler.line, !draft.statements.is_empty() || has_rail || ports::joins_ports(&draft));
    if compiled.is_ok() {
        module.wire_attributes = draft.wire_attributes.into_iter().collect();
    }
    match compiled.map_err(|problem| module.at(line, problem)) {
        Err(problem) if problem.code == "limit" => return Err(problem),
        Err(problem) if matches!(module.body, Body::Parts | Body::Table(_)) => module.body = Body::Refused(problem),
        // A module that declares outputs and says nothing of them is a stub.
        Ok(()) if !has_parts && matches!(module.body, Body::Parts) => module.body = Body::Hidden,
        _ => {}
    }
    Ok(module)
}

impl<'a> Compiler<'a, '_> {
    fn measure(&mut self, statements: &[(u32, Statement)], size: &mut usize) -> Result<(), Problem> {
        let wires = self.wires.iter().map(|wire| (wire.line, Ok(wire.span.map_or(1, Span::width))));
        let mut costs = wires.chain(statements.iter().map(|(line, statement)| (*line, self.statement_cost(statement))));
        let failure = costs.find_map(|(line, cost)| {
            *size = size.saturating_add(*cost.as_ref().unwrap_or(&0));
            cost.err()
                .or((*size > DesignBuilder::MAX_SIZE).then(DesignBuilder::too_large))
                .map(|problem| (line, problem))
        });
        let Some((line, problem)) = failure else { return Ok(()) };
        self.line = line;
        Err(problem)
    }

    fn statement_cost(&self, statement: &Statement) -> Result<usize, Problem> {
        match statement {
            Statement::Assign(target, value, _) | Statement::Initial(target, value) => {
                self.cost(value, self.width(target)?)
            }
            Statement::Always(_, action, _) => self.action_cost(action),
            Statement::Instance { span, connections, is_primitive, .. } => {
                let copies = span.filter(|_| *is_primitive).map_or(1, Span::width);
                connections.iter().filter_map(|(_, value)| value.as_ref()).map(|value| self.cost(value, copies)).sum()
            }
        }
    }

    /// About the number of pins that an expression takes in a context of this width.
    pub(super) fn cost(&self, expr: &Expr, context: usize) -> Result<usize, Problem> {
        let width = self.width(expr)?.max(context);
        let inner: Result<usize, Problem> = match expr {
            Expr::Wire(_) | Expr::Select(..) | Expr::Constant(_) => return Ok(width),
            Expr::Concat(parts) => parts.iter().map(|part| self.cost(part, 0)).sum(),
            Expr::Bitwise(_, operands) => operands.iter().map(|operand| self.cost(operand, width)).sum(),
            Expr::Choice(parts) => parts.iter().map(|part| self.cost(part, width)).sum(),
            Expr::Compare(_, sides) => {
                let widest = self.width(&sides[0])?.max(self.width(&sides[1])?);
                sides.iter().map(|side| self.cost(side, widest)).sum()
            }
            Expr::Repeat(_, inner) | Expr::Reduce(_, inner) | Expr::Lookup(_, inner) => self.cost(inner, 0),
        };
        Ok(width + inner?)
    }

    pub(super) fn width(&self, expr: &Expr) -> Result<usize, Problem> {
        let widest =
            |all: &[Expr]| all.iter().try_fold(0, |widest, one| self.width(one).map(|width| width.max(widest)));
        let width = match expr {
            Expr::Wire(wire) => self.wires[*wire].span.map_or(1, Span::width),
            Expr::Select(_, span) => span.width(),
            Expr::Constant(constant) => constant.width,
            Expr::Concat(parts) => parts.iter().map(|part| self.width(part)).sum::<Result<usize, Problem>>()?,
            Expr::Repeat(count, inner) => self.width(inner)?.max(1).saturating_mul(*count),
            Expr::Bitwise(_, operands) => widest(operands)?,
            Expr::Choice(parts) => widest(&parts[1..])?,
            Expr::Reduce(..) | Expr::Compare(..) | Expr::Lookup(..) => 1,
        };
        if width > Span::MAX_WIDTH { Err(too_wide()) } else { Ok(width) }
    }

    fn statements(&mut self, statements: &[(u32, Statement<'a>)]) -> Result<(), Problem> {
        let is_initial = |(_, statement): &&(u32, Statement)| matches!(statement, Statement::Initial(..));
        for (line, statement) in
            statements.iter().filter(is_initial).chain(statements.iter().filter(|item| !is_initial(item)))
        {
            self.line = *line;
            match *statement {
                Statement::Assign(ref target, ref value, strengths) => {
                    for (wire, value) in self.assignment(target, value)? {
                        if strengths == STRONG || value == Bit::Z {
                            self.module.parts.push((*line, Part::Assign(wire, value)));
                        } else {
                            let driver = self.driver(strengths, None);
                            self.module.add_gate(*line, driver, wire, &[value]);
                        }
                    }
                }
                Statement::Initial(ref target, ref value) => {
                    let pairs = self.assignment(target, value)?;
                    self.initials
                        .extend(pairs.into_iter().filter_map(|(bit, value)| Some((bit, Logic::from(value.known()?)))));
                }
                Statement::Always(ref edges, ref action, ref markup) => self.always(edges, action, markup)?,
                Statement::Instance { name: Some(name), .. } if !self.instance_names.insert(name) => {
                    let message = format!("two instances are named {}", Problem::quote(name));
                    return Err(Problem::error("duplicate", message, "rename one of them"));
                }
                Statement::Instance { of, is_primitive: true, strengths, name, span, ref connections, ref markup } => {
                    self.primitive((of, strengths), name, span, connections, markup)?
                }
                Statement::Instance { of, name, span, ref connections, ref markup, .. } => {
                    self.stem = name.unwrap_or(of);
                    let connections = self.connect(connections)?;
                    self.module.parts.push((
                        *line,
                        Part::Instance(Instance { of, name, span, connections, markup: markup.clone() }),
                    ));
                }
            }
        }
        Ok(())
    }

    fn connect(&mut self, connections: &[Connection<'a>]) -> Result<std::ops::Range<usize>, Problem> {
        let first = self.module.connections.len();
        let mut pins: Vec<&str> = connections.iter().filter_map(|(pin, _)| *pin).collect();
        pins.sort_unstable();
        if let Some(twice) = pins.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(Problem::error(
                "duplicate",
                format!("pin {} is connected twice", Problem::quote(twice[0])),
                "remove one of the two",
            ));
        }
        for (pin, value) in connections {
            let bits = value.as_ref().map(|value| self.bits(value, 0)).transpose()?.unwrap_or_default();
            let padding = match (value, bits.last()) {
                (Some(value), Some(&sign)) if self.is_signed(value) => sign,
                // Tools disagree on whether `'1` fills a port.
                (Some(Expr::Constant(constant)), _) if constant.bit(constant.width) != Bit::ZERO => Bit::X,
                _ => Bit::ZERO,
            };
            let start = self.module.bits.len();
            self.module.bits.extend(bits);
            self.module.connections.push(hierarchy::Connection {
                pin: *pin,
                bits: start..self.module.bits.len(),
                padding,
            });
        }
        Ok(first..self.module.connections.len())
    }

    /// Each bit of a target with its value.
    pub(super) fn assignment(&mut self, target: &Expr, value: &Expr) -> Result<Vec<(Bit, Bit)>, Problem> {
        let targets = self.targets(target)?;
        if matches!(value, Expr::Lookup(..)) && targets.len() > 1 {
            return Err(not_gate_level("the operator `>>`"));
        }
        let values = self.bits(value, targets.len())?;
        Ok(targets.into_iter().zip(values).collect())
    }

    pub(super) fn targets(&mut self, target: &Expr) -> Result<Vec<Bit>, Problem> {
        match target {
            Expr::Wire(wire) | Expr::Select(wire, _) => {
                self.stem = self.wires[*wire].name;
                self.bits(target, 0)
            }
            Expr::Concat(parts) => Ok(parts
                .iter()
                .rev()
                .map(|part| self.targets(part))
                .collect::<Result<Vec<Vec<Bit>>, Problem>>()?
                .concat()),
            _ => Err(Problem::error(
                "syntax",
                "only wires can be driven, not a constant or an expression",
                "swap the two sides, or the order of the pins",
            )),
        }
    }

    /// An expression's bits from the least significant, at least `context` of them.
    pub(super) fn bits(&mut self, expr: &Expr, context: usize) -> Result<Vec<Bit>, Problem> {
        match *expr {
            // Nearly every connection is a whole wire, which needs no extension.
            Expr::Wire(wire) if context <= 1 => Ok(self.module.wires[wire].bits().collect()),
            _ => self.extended(expr, context, self.is_signed(expr)),
        }
    }

    /// An expression has a sign only if all operands have one that take their width from it.
    pub(super) fn is_signed(&self, expr: &Expr) -> bool {
        match expr {
            &Expr::Wire(wire) => self.wires[wire].is_signed,
            Expr::Constant(constant) => constant.is_signed,
            Expr::Bitwise(_, operands) => operands.iter().all(|operand| self.is_signed(operand)),
            Expr::Choice(parts) => parts[1..].iter().all(|part| self.is_signed(part)),
            Expr::Select(..)
            | Expr::Concat(_)
            | Expr::Repeat(..)
            | Expr::Reduce(..)
            | Expr::Compare(..)
            | Expr::Lookup(..) => false,
        }
    }

    /// The bits of an operand. Its sign is extended if the whole expression has one.
    pub(super) fn extended(&mut self, expr: &Expr, context: usize, is_signed: bool) -> Result<Vec<Bit>, Problem> {
        let width = self.width(expr)?.max(context);
        let mut bits: Vec<Bit> = match expr {
            &Expr::Wire(wire) => self.module.wires[wire].bits().collect(),
            &Expr::Select(wire, span) => self.select(wire, span)?,
            Expr::Constant(constant) if !is_signed && width > constant.width && constant.is_unsized_negative() => {
                let message = "tools disagree on how a negative number without a size is extended here";
                return Err(Problem::error("syntax", message, "give it a size"));
            }
            Expr::Constant(constant) => {
                (0..if is_signed { constant.width } else { width }).map(|offset| constant.bit(offset)).collect()
            }
            Expr::Concat(parts) => {
                parts.iter().rev().map(|part| self.bits(part, 0)).collect::<Result<Vec<Vec<Bit>>, Problem>>()?.concat()
            }
            Expr::Repeat(count, inner) => self.bits(inner, 0)?.repeat(*count),
            Expr::Bitwise(kind, operands) => {
                let operands = operands
                    .iter()
                    .map(|operand| self.extended(operand, width, is_signed))
                    .collect::<Result<Vec<Vec<Bit>>, Problem>>()?;
                let column = |offset: usize| operands.iter().map(|bits| bits[offset]).collect::<Vec<Bit>>();
                (0..width).map(|offset| self.gate((*kind).clone(), &column(offset))).collect()
            }
            Expr::Reduce(kind, inner) => vec![self.reduce(kind, inner)?],
            Expr::Compare(comparison, sides) => {
                let (bit, level) = self.compare(*comparison, sides)?;
                vec![self.gate(if level { CellKind::Buf } else { CellKind::Not }, &[bit])]
            }
            Expr::Choice(parts) => {
                let select = self.reduce(&CellKind::Or, &parts[0])?;
                let highs = self.extended(&parts[1], width, is_signed)?;
                let lows = self.extended(&parts[2], width, is_signed)?;
                highs.into_iter().zip(lows).map(|(high, low)| self.choose(select, high, low)).collect()
            }
            Expr::Lookup(table, inputs) => {
                let inputs = self.bits(inputs, 0)?;
                if inputs.len() > TruthTable::MAX_INPUTS
                    || context != 1
                    || (0..1 << inputs.len()).any(|row| table.bit(row).known().is_none())
                {
                    return Err(not_gate_level("the operator `>>`"));
                }
                vec![self.gate(
                    CellKind::Table(Box::new(TruthTable::new(inputs.len(), |row| table.bit(row) == Bit::ONE))),
                    &inputs,
                )]
            }
        };
        bits.resize(width, bits.last().copied().filter(|_| is_signed).unwrap_or(Bit::ZERO));
        Ok(bits)
    }

    fn select(&self, position: usize, part: Span) -> Result<Vec<Bit>, Problem> {
        let wire = &self.module.wires[position];
        match wire.span.map(|span| (span.offset(part.right), span.offset(part.left))) {
            Some((Some(low), Some(high))) if low <= high => Ok((low..=high).map(|offset| wire.bit(offset)).collect()),
            _ => {
                let declared = wire
                    .span
                    .map_or("as one bit, or not at all".to_owned(), |Span { left, right }| format!("[{left}:{right}]"));
                let bits = if part.width() == 1 {
                    format!("bit {}", part.left)
                } else {
                    format!("part [{}:{}]", part.left, part.right)
                };
                let message = format!("{} has no {bits}; it is declared {declared}", Problem::quote(&wire.name));
                Err(Problem::error("range", message, "correct the index or the declaration"))
            }
        }
    }

    pub(super) fn reduce(&mut self, kind: &CellKind, inner: &Expr) -> Result<Bit, Problem> {
        let is_inverting = matches!(kind, CellKind::Nand | CellKind::Nor | CellKind::Xnor);
        Ok(match self.bits(inner, 0)?[..] {
            [only] if is_inverting => self.gate(CellKind::Not, &[only]),
            [only] => only,
            ref several => self.gate(kind.clone(), several),
        })
    }

    fn choose(&mut self, select: Bit, high: Bit, low: Bit) -> Bit {
        let (kind, inputs) = match (high, low) {
            (Bit::Z, Bit::Z) => return Bit::Z,
            (_, Bit::Z) => (self.three_state("bufif1"), vec![high, select]),
            (Bit::Z, _) => (self.three_state("bufif0"), vec![low, select]),
            _ => (CellKind::Table(Box::new(TruthTable::mux())), vec![select, high, low]),
        };
        self.gate(kind, &inputs)
    }

    /// A gate that drives a new net.
    pub(super) fn gate(&mut self, kind: CellKind, inputs: &[Bit]) -> Bit {
        let output = self.inner_net();
        self.module.add_gate(self.line, kind, output, inputs);
        output
    }

    pub(super) fn inner_net(&mut self) -> Bit {
        let number = self.inner_nets.entry(self.stem).or_default();
        *number += 1;
        self.module.add_wire(format!("{}${number}", self.stem).into(), None)
    }

    /// Cells of equal types share one.
    pub(super) fn typed(&mut self, cell: CellType) -> CellKind {
        let shared = self.types.get(&cell).cloned().unwrap_or_else(|| Arc::new(cell));
        self.types.insert(shared.clone());
        CellKind::Typed(shared)
    }
}
