//! One clock cycle over any kind of value, as `docs/sequences.md` defines it.
//!
//! The order of the calls that are made here is part of the format in `docs/certificates.md`.

use crate::{Algebra, Evaluator, Point, Source};
use atpg_sat_netlist::{CellId, Clocking, Design, NetId, Site, StateBit, StorageKind, StuckAt, TruthTable};
use foldhash::{HashMap, HashSet};
use index_vec::{IndexVec, index_vec};

/// A design's nets and flip-flops, in an order that follows from its structure and names alone.
#[derive(Debug)]
pub struct Schedule<'a> {
    pub(super) design: &'a Design,
    pub(super) clocking: &'a Clocking,
    /// Each net, with the flip-flops whose set and reset act just before it.
    nets: Vec<(NetId, Vec<usize>)>,
    /// The positions of the flip-flops that tick, by name. A state is in this order.
    pub(super) registers: Vec<usize>,
    gates: Vec<StateBit>,
    sites: Vec<Option<Site>>,
}

/// The values of one moment. Operators, free inputs and sites are left to another algebra.
struct Moment<'a, A: Algebra> {
    inner: &'a mut A,
    clock: Option<(NetId, bool)>,
    nets: IndexVec<NetId, A::Value>,
    registers: Vec<A::Value>,
    latches: HashMap<StateBit, A::Value>,
}

impl<A: Algebra> Algebra for Moment<'_, A> {
    type Value = A::Value;

    fn constant(&mut self, value: bool) -> A::Value {
        self.inner.constant(value)
    }

    fn source(&mut self, source: Source) -> A::Value {
        match (source, self.clock) {
            (Source::Input(net), Some((clock, level))) if net == clock => self.inner.constant(level),
            (Source::Register(position), _) => self.registers[position],
            (Source::Latch(cell, storage), _) if self.latches.contains_key(&(cell, storage)) => {
                self.latches[&(cell, storage)]
            }
            _ => self.inner.source(source),
        }
    }

    fn net(&mut self, net: NetId) -> A::Value {
        self.nets[net]
    }

    fn and(&mut self, values: &[A::Value]) -> A::Value {
        self.inner.and(values)
    }

    fn xor(&mut self, a: A::Value, b: A::Value) -> A::Value {
        self.inner.xor(a, b)
    }

    fn table(&mut self, table: &TruthTable, inputs: &[A::Value]) -> A::Value {
        self.inner.table(table, inputs)
    }

    fn site(&mut self, site: Site, value: A::Value) -> A::Value {
        self.inner.site(site, value)
    }
}

impl<A: Algebra> Moment<'_, A> {
    fn unknown(&mut self) -> A::Value {
        self.inner.source(Source::Unknown(Point::Next(0), 0))
    }

    fn choose(&mut self, select: A::Value, high: A::Value, low: A::Value) -> A::Value {
        let ways = [!self.and(&[select, high]), !self.and(&[!select, low])];
        !self.and(&ways)
    }

    /// A value, unless a reset or a set acts. With both, it is X.
    fn overridden(&mut self, [clear, preset]: [Option<A::Value>; 2], value: A::Value) -> A::Value {
        let set = preset.map_or(value, |preset| !self.and(&[!preset, !value]));
        let Some(clear) = clear else { return set };
        let (cleared, unknown) = (self.and(&[!clear, set]), self.unknown());
        preset.map_or(cleared, |preset| {
            let both = self.and(&[clear, preset, unknown]);
            !self.and(&[!both, !cleared])
        })
    }
}

impl<'a> Schedule<'a> {
    /// Orders a design.
    pub fn new(design: &'a Design, clocking: &'a Clocking) -> Self {
        let registers: Vec<usize> = clocking.by_name(design).into_iter().map(|own| clocking.ticking[own]).collect();
        let mut owners: HashMap<CellId, Vec<usize>> = HashMap::default();
        registers.iter().for_each(|&own| owners.entry(design.registers()[own].cell).or_default().push(own));
        let mut order: Vec<NetId> = design.nets().collect();
        order.sort_by_cached_key(|&net| (clocking.depths[net], design.net_name(net)));
        let tree: HashSet<CellId> =
            order.iter().filter(|&&net| clocking.tree[net]).flat_map(|&net| design.driving_cells(net)).collect();
        let gates =
            design.state_bits().filter(|(bit, own)| own.kind == StorageKind::ClockGate && tree.contains(&bit.0));
        let mut gates: Vec<StateBit> = gates.map(|(bit, _)| bit).collect();
        gates.sort_by_cached_key(|bit| design.cell_name(bit.0));
        let acting =
            |net: NetId| (net, design.driving_cells(net).filter_map(|cell| owners.remove(&cell)).flatten().collect());
        Self {
            design,
            clocking,
            nets: order.into_iter().map(acting).collect(),
            registers,
            gates,
            sites: design.output_sites(),
        }
    }

    /// The outputs before the pulse, and the state after it.
    pub(super) fn run<A: Algebra>(
        &self,
        inner: &mut A,
        fault: Option<StuckAt>,
        state: &[A::Value],
    ) -> [Vec<A::Value>; 2] {
        let (design, unknown) = (self.design, inner.source(Source::Unknown(Point::Next(0), 0)));
        let mut registers = vec![unknown; design.registers().len()];
        self.registers.iter().zip(state).for_each(|(&position, &value)| registers[position] = value);
        let clock = self.clocking.clock.map(|(input, off)| (design.inputs()[input], off));
        let nets = index_vec![unknown; design.nets().len()];
        let mut now = Evaluator::new(design, Moment { inner, clock, nets, registers, latches: HashMap::default() });
        now.fault = fault;
        let controls = |now: &mut Evaluator<Moment<A>>, position: usize| {
            let bit = design.registers()[position].bit();
            let both = design.storage(bit).map_or([&None; 2], |storage| [&storage.clear, &storage.preset]);
            both.map(|control| control.as_ref().map(|own| now.function(bit.0, own)))
        };

        for (net, acting) in &self.nets {
            for &position in acting {
                let (controls, value) = (controls(&mut now, position), now.algebra.registers[position]);
                now.algebra.registers[position] = now.algebra.overridden(controls, value);
            }
            now.algebra.nets[*net] = now.evaluate(Point::Net(*net));
        }
        let port = |(&net, &site): (&NetId, &Option<Site>)| match (site, now.algebra.nets[net]) {
            (Some(site @ Site::OutputBranch(_)), value) => match fault.filter(|fault| fault.site == site) {
                Some(fault) => now.algebra.constant(fault.value),
                None => now.algebra.site(site, value),
            },
            (_, value) => value,
        };
        let outputs = design.outputs().iter().zip(&self.sites).map(port).collect();
        let clock_of = |now: &mut Evaluator<Moment<A>>, bit: StateBit| {
            design.storage(bit).map(|own| now.function(bit.0, &own.clock))
        };
        let bit = |position: usize| design.registers()[position].bit();
        let before =
            |&own: &usize| (clock_of(&mut now, bit(own)), now.evaluate(Point::Next(own)), controls(&mut now, own));
        let before: Vec<_> = self.registers.iter().map(before).collect();

        self.pulse(&mut now);
        let next = |(&own, (low, data, controls)): (&usize, (Option<A::Value>, A::Value, _))| {
            let Some((low, high)) = low.zip(clock_of(&mut now, bit(own))) else { return data };
            let (fires, kept) = (now.algebra.and(&[!low, high]), now.algebra.registers[own]);
            let next = now.algebra.choose(fires, data, kept);
            now.algebra.overridden(controls, next)
        };
        [outputs, self.registers.iter().zip(before).map(next).collect()]
    }

    /// Shuts the clock gates' latches, and takes the clock's way to the flip-flops to its other level.
    fn pulse<A: Algebra>(&self, now: &mut Evaluator<Moment<A>>) {
        let Some((clock, off)) = now.algebra.clock else { return };
        for (&bit, latch) in self.gates.iter().filter_map(|bit| Some((bit, self.design.storage(*bit)?))) {
            let ([is_open, enable], unknown) =
                ([&latch.clock, &latch.next].map(|own| now.function(bit.0, own)), now.algebra.unknown());
            let value = now.algebra.choose(is_open, enable, unknown);
            now.algebra.latches.insert(bit, value);
        }
        now.algebra.clock = Some((clock, !off));
        for &(net, _) in self.nets.iter().filter(|(net, _)| *net == clock || self.clocking.tree[*net]) {
            now.algebra.nets[net] = now.evaluate(Point::Net(net));
        }
    }
}
