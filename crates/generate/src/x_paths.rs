//! A quick proof for faults whose effect is X before it reaches an output, such as one that keeps a latch from being written.
//!
//! It works out which values each node can take in either circuit, as if all pins were independent. A search needs long for
//! the same answer, since it tries every way to excite the fault.

use atpg_sat_model::{Fault, FaultId, FaultList, Lit, Model, Node, NodeId, Op};
use atpg_sat_sim::Worklist;
use foldhash::HashMap;
use index_vec::IndexVec;
use rayon::prelude::*;

/// Whether a line can be surely 0, and whether surely 1.
type Possible = [bool; 2];

fn constant(value: bool) -> Possible {
    [!value, value]
}

fn through(lit: Lit, [zero, one]: Possible) -> Possible {
    if lit.is_inverted() { [one, zero] } else { [zero, one] }
}

fn may_contradict(good: Possible, faulty: Possible) -> bool {
    (good[0] && faulty[1]) || (good[1] && faulty[0])
}

fn evaluate(node: &Node, pin: impl Fn(usize) -> Possible) -> Possible {
    match node.op() {
        Op::And => {
            (0..node.fanins().len()).map(pin).fold(constant(true), |all, pin| [all[0] || pin[0], all[1] && pin[1]])
        }
        Op::Xor => [may_contradict(pin(0), through(Lit::FALSE, pin(1))), may_contradict(pin(0), pin(1))],
        Op::Input => [true; 2],
        Op::Held(value) => constant(value),
        Op::Unknown => [false; 2],
    }
}

/// Those of some faults under which no output can be 0 in one circuit and 1 in the other.
pub(crate) fn blocked(model: &Model, list: &FaultList, faults: &[FaultId]) -> Vec<FaultId> {
    let mut good: IndexVec<NodeId, Possible> = IndexVec::with_capacity(model.nodes().len());
    for node in model.nodes() {
        good.push(evaluate(node, |pin| through(node.fanins()[pin], good[node.fanins()[pin].node()])));
    }
    let check = |due: &mut Worklist, &fault: &FaultId| (!may_show(model, &good, list.get(fault), due)).then_some(fault);
    faults.par_iter().map_init(|| Worklist::new(model), check).flatten().collect()
}

fn may_show(model: &Model, good: &IndexVec<NodeId, Possible>, fault: Fault, due: &mut Worklist) -> bool {
    // The nodes that the fault changes, each with whether the two circuits may contradict there.
    let mut changed: HashMap<NodeId, (Possible, bool)> = HashMap::default();
    let forced: HashMap<(NodeId, Option<u8>), bool> =
        fault.sites.iter().map(|site| ((site.node, site.pin), site.value)).collect();
    let stuck = |good: Possible, value: bool| (constant(value), good[usize::from(!value)]);
    fault.sites.iter().for_each(|site| due.push(site.node));
    while let Some(id) = due.pop() {
        let node = model.node(id);
        let pin = |pin: usize| {
            let lit = node.fanins()[pin];
            let (possible, differs) = changed.get(&lit.node()).copied().unwrap_or((good[lit.node()], false));
            forced
                .get(&(id, Some(pin as u8)))
                .map_or((through(lit, possible), differs), |&value| stuck(through(lit, good[lit.node()]), value))
        };
        let (faulty, differs) = forced.get(&(id, None)).map(|&value| stuck(good[id], value)).unwrap_or_else(|| {
            let faulty = evaluate(node, |position| pin(position).0);
            (faulty, may_contradict(good[id], faulty) && (0..node.fanins().len()).any(|position| pin(position).1))
        });
        if differs && node.is_observed() {
            while due.pop().is_some() {}
            return true;
        } else if differs || faulty != good[id] {
            changed.insert(id, (faulty, differs));
            model.fanouts(id).iter().for_each(|reader| due.push(reader.node()));
        }
    }
    false
}
