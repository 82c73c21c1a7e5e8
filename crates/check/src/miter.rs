//! The formula that a fault's certificate must hold, as `docs/certificates.md` defines it.

use crate::wiring::Rank;
use crate::{Algebra, Evaluator, Point, Source, Wiring};
use atpg_sat_netlist::{Claim, Cnf, Design, Driver, Literal, NetId, Setup, Site, StuckAt, TruthTable};
use foldhash::HashMap;
use index_vec::{IndexVec, index_vec};
use std::ops::Not;

const TRUE: Literal = 1;

/// The literals that say "surely 1" and "surely 0".
#[derive(Clone, Copy, Debug)]
struct Value(Literal, Literal);

impl Value {
    fn of(literal: Literal) -> Self {
        Self(literal, -literal)
    }

    fn is_binary(self) -> bool {
        self.0 == -self.1
    }
}

impl Not for Value {
    type Output = Self;
    fn not(self) -> Self {
        Self(self.1, self.0)
    }
}

#[derive(Debug)]
struct Formula<'a> {
    design: &'a Design,
    held: HashMap<NetId, bool>,
    claim: Claim,
    cnf: Cnf,
    sources: HashMap<Source, Literal>,
    /// The good and the faulty value of each net so far.
    nets: IndexVec<NetId, [Value; 2]>,
    is_faulty: bool,
}

impl Formula<'_> {
    fn all(&mut self, literals: impl ExactSizeIterator<Item = Literal> + Clone) -> Literal {
        if literals.len() <= 1 {
            return literals.last().unwrap_or(TRUE);
        }
        let output = self.cnf.add_variable();
        literals.clone().for_each(|literal| self.cnf.add_distinct([-output, literal]));
        self.cnf.add_distinct([output].into_iter().chain(literals.map(|literal| -literal)));
        output
    }

    fn any(&mut self, literals: impl ExactSizeIterator<Item = Literal> + Clone) -> Literal {
        -self.all(literals.map(|literal| -literal))
    }

    /// Whether one is surely 1 and the other surely 0.
    fn contradiction(&mut self, a: Value, b: Value) -> Literal {
        let ways = [[a.0, b.1], [a.1, b.0]].map(|way| self.all(way.into_iter()));
        self.any(ways.into_iter())
    }

    /// Whether the inputs rule out every row that has this output.
    fn excludes(&mut self, table: &TruthTable, inputs: &[Value], output: bool) -> Literal {
        let mut rows = Vec::new();
        for row in (0..table.rows().len()).filter(|&row| table.rows()[row] == output) {
            let against = |(pin, input): (usize, &Value)| if row >> pin & 1 == 1 { input.1 } else { input.0 };
            rows.push(self.any(inputs.iter().enumerate().map(against)));
        }
        self.all(rows.into_iter())
    }
}

impl Algebra for Formula<'_> {
    type Value = Value;

    fn constant(&mut self, value: bool) -> Value {
        Value::of(if value { TRUE } else { -TRUE })
    }

    fn source(&mut self, source: Source) -> Value {
        let port = |position: usize| self.design.inputs()[self.design.bidirectional()[position]];
        let held = match source {
            _ if self.claim == Claim::Redundant => None,
            Source::Pin(..) | Source::Latch(..) | Source::Unknown(..) => return Value(-TRUE, -TRUE),
            Source::Input(net) => self.held.get(&net).copied(),
            Source::Driven(position) => self.held.get(&port(position)).copied(),
            Source::Driving(position) => self.held.get(&port(position)).map(|_| true),
            Source::Register(_) => None,
        };
        match held {
            Some(value) => self.constant(value),
            None => Value::of(*self.sources.entry(source).or_insert_with(|| self.cnf.add_variable())),
        }
    }

    fn net(&mut self, net: NetId) -> Value {
        self.nets[net][usize::from(self.is_faulty)]
    }

    fn and(&mut self, values: &[Value]) -> Value {
        let one = self.all(values.iter().map(|value| value.0));
        let is_binary = values.iter().all(|value| value.is_binary());
        Value(one, if is_binary { -one } else { self.any(values.iter().map(|value| value.1)) })
    }

    fn xor(&mut self, a: Value, b: Value) -> Value {
        if !(a.is_binary() && b.is_binary()) {
            return Value(self.contradiction(a, b), self.contradiction(a, !b));
        }
        let (output, a, b) = (self.cnf.add_variable(), a.0, b.0);
        for clause in [[-output, a, b], [-output, -a, -b], [output, -a, b], [output, a, -b]] {
            self.cnf.add_distinct(clause);
        }
        Value::of(output)
    }

    fn table(&mut self, table: &TruthTable, inputs: &[Value]) -> Value {
        let one = self.excludes(table, inputs, false);
        let is_binary = inputs.iter().all(|value| value.is_binary());
        Value(one, if is_binary { -one } else { self.excludes(table, inputs, true) })
    }
}

/// Rebuilds miters. Each costs the size of its cones, not of the design.
#[derive(Debug)]
pub struct Miters<'a> {
    wiring: &'a Wiring<'a>,
    evaluator: Evaluator<'a, Formula<'a>>,
    /// The points on clock, set, reset, enable, black-box and cut pins.
    controls: IndexVec<Rank, bool>,
    buses: Vec<Rank>,
    /// The D variable of each point of the cone. Outside it, and between faults, 0.
    chain: IndexVec<Rank, Literal>,
    visited: IndexVec<Rank, bool>,
}

impl<'a> Miters<'a> {
    /// For one design and set-up.
    pub fn new(wiring: &'a Wiring<'a>, setup: &Setup) -> Self {
        let (design, points) = (wiring.design, wiring.points.len());
        let held = design.inputs().iter().enumerate().filter_map(|(port, &net)| Some((net, setup.held(port)?)));
        let formula = Formula {
            design,
            held: held.collect(),
            claim: Claim::Redundant,
            cnf: Cnf::default(),
            sources: HashMap::default(),
            nets: index_vec![[Value::of(TRUE); 2]; design.nets().len()],
            is_faulty: false,
        };
        let mut controls = index_vec![false; points];
        for cell in design.cells().indices() {
            design.control_pins(cell).for_each(|pin| controls[wiring.nets[design.cell_inputs(cell)[pin]]] = true);
        }
        let buses = design.nets().filter(|&net| matches!(design.driver(net), Driver::Bus(_)));
        Self {
            wiring,
            evaluator: Evaluator::new(design, formula),
            controls,
            buses: buses.map(|net| wiring.nets[net]).collect(),
            chain: index_vec![0; points],
            visited: index_vec![false; points],
        }
    }

    /// The formula that is unsatisfiable just if the claim holds.
    pub fn build(&mut self, fault: StuckAt, claim: Claim) -> Cnf {
        let (wiring, design) = (self.wiring, self.wiring.design);
        let is_seen_at_once = match fault.site {
            Site::Branch(cell, pin) => {
                claim == Claim::Redundant && design.control_pins(cell).any(|p| p == pin as usize)
            }
            site => matches!(site, Site::OutputBranch(_)),
        };
        let starts = if is_seen_at_once { Vec::new() } else { wiring.starts(fault.site) };
        let cone = self.reach(starts.clone(), |rank, out| out.extend(&wiring.readers[rank]));
        let site = design.site_net(fault.site);
        let buses = if claim == Claim::Untestable { &self.buses[..] } else { &[] };
        let roots = [&cone[..], &[wiring.nets[site]], buses].concat();
        let support = self.reach(roots, |rank, out| wiring.push_sources(rank, out));

        let formula = &mut self.evaluator.algebra;
        formula.claim = claim;
        formula.sources.clear();
        formula.cnf.add_variable();
        formula.cnf.add([TRUE]);
        for rank in support {
            self.encode(rank, cone.binary_search(&rank).is_ok().then_some(fault));
        }
        let (mut cnf, chain) = (std::mem::take(&mut self.evaluator.algebra.cnf), &self.chain);
        for &rank in &cone {
            if !(wiring.is_observed(rank) || claim == Claim::Redundant && self.controls[rank]) {
                cnf.add([-chain[rank]].into_iter().chain(wiring.readers[rank].iter().map(|&reader| chain[reader])));
            }
        }
        if !matches!(fault.site, Site::ThreeState(..)) {
            let [good, _] = self.evaluator.algebra.nets[site];
            cnf.add([if fault.value { good.1 } else { good.0 }]);
        }
        if !is_seen_at_once {
            cnf.add(starts.iter().map(|&start| chain[start]));
        }
        cone.iter().for_each(|&rank| self.chain[rank] = 0);
        cnf
    }

    /// These points and all that `step` leads to from them, in order.
    fn reach(&mut self, mut stack: Vec<Rank>, step: impl Fn(Rank, &mut Vec<Rank>)) -> Vec<Rank> {
        let mut found = Vec::new();
        while let Some(rank) = stack.pop() {
            if !std::mem::replace(&mut self.visited[rank], true) {
                found.push(rank);
                step(rank, &mut stack);
            }
        }
        found.iter().for_each(|&rank| self.visited[rank] = false);
        found.sort_unstable();
        found
    }

    /// Adds one point. It lies in the cone if there is a fault.
    fn encode(&mut self, rank: Rank, fault: Option<StuckAt>) {
        let (point, evaluator) = (self.wiring.points[rank], &mut self.evaluator);
        (evaluator.fault, evaluator.algebra.is_faulty) = (None, false);
        let good = evaluator.evaluate(point);
        if let (Point::Net(net), Claim::Untestable) = (point, evaluator.algebra.claim)
            && let Driver::Bus(bus) = self.wiring.design.driver(net)
        {
            evaluator.clashes(net, bus).into_iter().for_each(|[a, b]| evaluator.algebra.cnf.add_distinct([a.1, b.1]));
        }
        let mut faulty = good;
        if fault.is_some() {
            (evaluator.fault, evaluator.algebra.is_faulty) = (fault, true);
            faulty = evaluator.evaluate(point);
            let cnf = &mut evaluator.algebra.cnf;
            self.chain[rank] = cnf.add_variable();
            cnf.add_distinct([-self.chain[rank], good.0, faulty.0]);
            cnf.add_distinct([-self.chain[rank], good.1, faulty.1]);
        }
        if let Point::Net(net) = point {
            evaluator.algebra.nets[net] = [good, faulty];
        }
    }
}
