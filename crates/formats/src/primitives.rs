//! A design as primitive gates and plain flip-flops, for the formats that have nothing else.

use atpg_sat_netlist::{CellId, CellKind, Design, DesignBuilder, Driver, Expr, NetId, Problem, StorageKind};
use std::borrow::Cow;

/// How a register is clocked, where one net does that.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Clocking {
    pub(crate) net: NetId,
    pub(crate) is_high: bool,
    pub(crate) is_latch: bool,
}

/// The logic that a full-scan test sees. Nets keep their numbers.
pub(crate) struct Primitives<'a> {
    pub(crate) design: Cow<'a, Design>,
    /// One for each register.
    pub(crate) clocks: Vec<Option<Clocking>>,
    /// Whether a register has a set, a reset or a clock that `clocks` does not tell.
    pub(crate) has_lost_controls: bool,
}

fn refusal(what: String) -> Problem {
    Problem::error("output-format", format!("{what}, which only Verilog can hold"), "write a `.v` file")
}

pub(crate) fn check(design: &Design) -> Result<(), Problem> {
    for (id, cell) in design.cells().iter_enumerated() {
        let typed = cell.kind.typed();
        let what = match () {
            () if typed.is_some_and(|typed| typed.provenance == atpg_sat_netlist::Provenance::BlackBox) => {
                "is a black box"
            }
            () if typed.is_some_and(|typed| typed.outputs.iter().any(|output| output.off.is_some())) => {
                "has a three-state output"
            }
            () if typed
                .is_some_and(|typed| typed.storage.iter().any(|storage| storage.kind == StorageKind::ClockGate)) =>
            {
                "is a clock gate"
            }
            () if typed.is_some_and(|typed| {
                typed.outputs.iter().any(|output| output.function.leaves().contains(&&Expr::Unknown))
            }) =>
            {
                "is X under some inputs"
            }
            () if cell.kind == CellKind::Unknown => "is the constant X",
            () if design.cell_inputs(id).iter().any(|&net| design.is_open(net)) => "has an input that is not connected",
            () if (0..cell.pins().len()).any(|pin| design.is_cut(id, pin)) => "is on a combinational loop",
            () => continue,
        };
        return Err(design.at_cell(id, refusal(format!("{} {what}", Problem::quote(&design.cell_name(id))))));
    }
    let mut matters: index_vec::IndexVec<NetId, bool> = design.nets().map(|net| design.is_output(net)).collect();
    design
        .registers()
        .iter()
        .flat_map(|register| design.cell_inputs(register.cell))
        .for_each(|&net| matters[net] = true);
    for &net in design.order().iter().rev() {
        if matters[net] && design.driver(net) == Driver::Floating {
            return Err(design.at_net(net, refusal(format!("net {} floats", Problem::quote(design.net_name(net))))));
        }
        design.sources(net).for_each(|source| matters[source] |= matters[net]);
    }
    Ok(())
}

impl<'a> Primitives<'a> {
    pub(crate) fn of(design: &'a Design) -> Result<Self, Problem> {
        check(design)?;
        let mut view = Self { design: Cow::Borrowed(design), clocks: Vec::new(), has_lost_controls: false };
        for register in design.registers() {
            let storage = design.cells()[register.cell].kind.typed().map(|typed| &typed.storage[register.storage]);
            let clock = storage.and_then(|storage| {
                let (pin, is_high) = storage.clock.as_pin()?;
                Some(Clocking {
                    net: design.cell_inputs(register.cell)[pin],
                    is_high,
                    is_latch: storage.kind == StorageKind::Latch,
                })
            });
            view.has_lost_controls |=
                storage.is_some_and(|storage| clock.is_none() || storage.clear.is_some() || storage.preset.is_some());
            view.clocks.push(clock);
        }
        if design.cells().iter().any(|cell| cell.kind.typed().is_some()) {
            view.design = Cow::Owned(expand(design).map_err(|mut problems| problems.remove(0))?);
        }
        Ok(view)
    }
}

fn expand(design: &Design) -> Result<Design, Vec<Problem>> {
    let mut builder = DesignBuilder::new(design.name(), design.cells().len());
    design.module().inspect(|module| builder.set_module(module));
    design.nets().for_each(|net| _ = builder.new_net(design.net_name(net)));
    design.inputs().iter().for_each(|&net| builder.input(net));
    let [_, outputs, _] = design.column_names();
    outputs.into_iter().zip(design.outputs()).for_each(|(name, &net)| builder.named_output(name.to_owned(), net));
    for (id, cell) in design.cells().iter_enumerated() {
        match &cell.kind {
            CellKind::Typed(_) => Expander { design, builder: &mut builder, cell: id, states: Vec::new() }.expand(),
            kind => {
                let copy = builder.cell(kind.clone(), design.cell_outputs(id)[0], design.cell_inputs(id));
                builder.set_initial(copy, cell.initial);
            }
        }
    }
    builder.finish()
}

struct Expander<'a> {
    design: &'a Design,
    builder: &'a mut DesignBuilder,
    cell: CellId,
    states: Vec<NetId>,
}

impl Expander<'_> {
    fn expand(&mut self) {
        let (design, cell) = (self.design, &self.design.cells()[self.cell]);
        let Some(typed) = cell.kind.typed() else { return };
        let outputs = || {
            typed
                .outputs
                .iter()
                .zip(design.cell_outputs(self.cell).iter().copied())
                .filter(|&(_, net)| !design.is_open(net))
        };
        let outputs: Vec<_> = outputs().collect();
        for storage in 0..typed.storage.len() {
            let shown = outputs.iter().find(|(output, _)| output.function == Expr::State(storage));
            let state = shown.map_or_else(|| self.builder.new_net(&design.cell_name(self.cell)), |&(_, net)| net);
            self.states.push(state);
        }
        for (position, storage) in typed.storage.iter().enumerate() {
            let next = self.net(&storage.next);
            let flip_flop = self.builder.cell(CellKind::FlipFlop, self.states[position], &[next]);
            self.builder.set_initial(flip_flop, cell.initial);
        }
        for (output, net) in outputs {
            if !self.states.contains(&net) {
                self.drive(net, &output.function);
            }
        }
    }

    fn net(&mut self, expr: &Expr) -> NetId {
        match (expr, expr.operands()) {
            (&Expr::Pin(pin), _) => self.design.cell_inputs(self.cell)[pin],
            (&Expr::State(state), _) => self.states[state],
            (Expr::And(_) | Expr::Or(_), [only]) => self.net(only),
            _ => {
                let net = self.builder.new_net(&format!("{}$", self.design.cell_name(self.cell)));
                self.drive(net, expr);
                net
            }
        }
    }

    fn drive(&mut self, net: NetId, expr: &Expr) {
        let (kind, operands) = match expr {
            Expr::Not(inner) if matches!(**inner, Expr::And(_)) => (CellKind::Nand, inner.operands()),
            Expr::Not(inner) if matches!(**inner, Expr::Or(_)) => (CellKind::Nor, inner.operands()),
            Expr::Not(inner) if matches!(**inner, Expr::Xor(_)) => (CellKind::Xnor, inner.operands()),
            Expr::Not(_) => (CellKind::Not, expr.operands()),
            Expr::And(operands) => (CellKind::And, &operands[..]),
            Expr::Or(operands) => (CellKind::Or, &operands[..]),
            Expr::Xor(operands) => (CellKind::Xor, &operands[..]),
            Expr::Mux(_) => (CellKind::Table(Box::new(atpg_sat_netlist::TruthTable::mux())), expr.operands()),
            Expr::Constant(value) => (CellKind::Constant(*value), expr.operands()),
            Expr::Unknown => (CellKind::Unknown, expr.operands()),
            &Expr::InverseState(state) => return self.drive(net, &!Expr::State(state)),
            Expr::Pin(_) | Expr::State(_) => (CellKind::Buf, std::slice::from_ref(expr)),
        };
        let inputs: Vec<NetId> = operands.iter().map(|operand| self.net(operand)).collect();
        self.builder.cell(kind, net, &inputs);
    }
}
