//! When a value holds, as a graph of ANDs and ORs over "this bit is kept".

use atpg_sat_model::{Cone, Fault, Lit, Model, Op, Origin};
use atpg_sat_sim::Probe;
use foldhash::HashMap;

/// A fault's effect is followed to this many outputs, of which any one will do.
const MOST_OUTPUTS: usize = 8;

/// The two circuits, as positions in a pair. Their AND is the good one unless both are faulty.
const GOOD: usize = 0;
const FAULTY: usize = 1;

/// Operands are earlier terms.
#[derive(Debug)]
pub(super) enum Term {
    Column(usize),
    All(Vec<usize>),
    Any(Vec<usize>),
}

impl Term {
    pub(super) fn operands(&self) -> &[usize] {
        match self {
            Self::Column(_) => &[],
            Self::All(operands) | Self::Any(operands) => operands,
        }
    }
}

#[derive(Debug)]
pub(super) struct Terms<'a> {
    pub(super) model: &'a Model,
    pub(super) terms: Vec<Term>,
    cone: Cone,
    /// The terms of the literals that are 1 in the good circuit, and in the last faulty one.
    known: [HashMap<Lit, usize>; 2],
}

impl<'a> Terms<'a> {
    pub(super) fn new(model: &'a Model) -> Self {
        Self { model, terms: Vec::new(), cone: Cone::new(model), known: Default::default() }
    }

    fn add(&mut self, term: Term) -> usize {
        if let &[only] = term.operands() {
            return only;
        }
        self.terms.push(term);
        self.terms.len() - 1
    }

    pub(super) fn all(&mut self, operands: &[usize]) -> usize {
        self.add(Term::All(operands.to_vec()))
    }

    /// For a literal that is 1 in the good circuit.
    pub(super) fn good(&mut self, probe: &Probe, lit: Lit) -> usize {
        self.build(probe, Default::default(), lit)
    }

    /// For a fault that the pattern detects: some output keeps both of its values, and what the fault requires holds.
    pub(super) fn detection(&mut self, probe: &mut Probe, fault: Fault) -> usize {
        self.cone.move_to(self.model, Origin::Sites(fault.sites.to_vec()));
        self.known[FAULTY].clear();
        let mut ways = Vec::new();
        for output in probe.outputs(fault, MOST_OUTPUTS) {
            let lit = Lit::new(output, !probe.is(output.into()));
            let both = [self.good(probe, lit), self.build(probe, fault, !lit)];
            ways.push(self.all(&both));
        }
        assert!(!ways.is_empty(), "a pattern detects the faults that it is to keep");
        let mut needs = vec![self.add(Term::Any(ways))];
        needs.extend(fault.requires.iter().map(|&lit| self.good(probe, lit)));
        self.add(Term::All(needs))
    }

    /// For a literal that is 1 in the circuit with this fault.
    fn build(&mut self, probe: &Probe, fault: Fault, root: Lit) -> usize {
        let circuit_of =
            |terms: &Self, lit: Lit| usize::from(!fault.sites.is_empty() && terms.cone.contains(lit.node()));
        let mut stack = vec![root];
        while let Some(&lit) = stack.last() {
            let circuit = circuit_of(self, lit);
            if self.known[circuit].contains_key(&lit) {
                stack.pop();
                continue;
            }
            let (needs_all, reasons) =
                self.reasons(probe, if circuit == FAULTY { fault } else { Default::default() }, lit);
            let term_of = |reason: Lit| self.known[circuit & circuit_of(self, reason)].get(&reason).copied();
            let waiting = stack.len();
            stack.extend(reasons.iter().copied().filter(|&reason| term_of(reason).is_none()));
            if stack.len() == waiting {
                let operands: Vec<usize> = reasons.into_iter().filter_map(term_of).collect();
                let is_free = self.model.node(lit.node()).op() == Op::Input && circuit == GOOD;
                let term = match () {
                    () if is_free => Term::Column(self.model.column(lit.node())),
                    () if needs_all => Term::All(operands),
                    () => Term::Any(operands),
                };
                let term = self.add(term);
                self.known[circuit].insert(lit, term);
            }
        }
        self.known[circuit_of(self, root)][&root]
    }

    /// The literals that make this one 1, and whether it takes all of them or just any.
    fn reasons(&self, probe: &Probe, fault: Fault, lit: Lit) -> (bool, Vec<Lit>) {
        let node = self.model.node(lit.node());
        let forced = |pin: Option<u8>| {
            fault.sites.iter().find(|site| (site.node, site.pin) == (lit.node(), pin)).map(|site| site.value)
        };
        let is = |lit: Lit| if fault.sites.is_empty() { probe.is(lit) } else { probe.is_faulty(lit) };
        let free = (0..).zip(node.fanins()).filter(|&(pin, _)| forced(Some(pin)).is_none()).map(|(_, &fanin)| fanin);
        if forced(None).is_some() {
            (true, Vec::new())
        } else if node.op() != Op::And || !lit.is_inverted() {
            (true, free.map(|fanin| fanin ^ !is(fanin)).collect())
        } else if (0..node.fanins().len() as u8).any(|pin| forced(Some(pin)) == Some(false)) {
            (true, Vec::new())
        } else {
            (false, free.map(|fanin| !fanin).filter(|&low| is(low)).collect())
        }
    }
}
