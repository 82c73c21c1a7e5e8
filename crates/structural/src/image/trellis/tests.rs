//! The diagram against a plain set.

use super::*;
use atpg_sat_testkit::TestRng;
use std::collections::BTreeSet;

/// Each assignment has a bit for each variable.
fn assignments(trellis: &Trellis) -> BTreeSet<u64> {
    let mut paths = vec![(1, 0)];
    for Level { var, nodes } in &trellis.levels {
        assert_eq!(nodes.iter().collect::<BTreeSet<_>>().len(), nodes.len(), "two nodes are the same");
        assert_eq!(paths.iter().map(|path| path.0).collect::<BTreeSet<_>>().len() + 1, nodes.len(), "a node is lost");
        let step = |&(node, bits): &(u32, u64)| {
            [0, 1].map(|value| (nodes[node as usize][value], bits | (value as u64) << var.index()))
        };
        paths = paths.iter().flat_map(step).filter(|path| path.0 != 0).collect();
    }
    paths.into_iter().map(|path| path.1).collect()
}

#[test]
fn every_change_gives_the_set_that_it_should() {
    for seed in 0..200 {
        let (mut rng, mut trellis, mut set) = (TestRng::new(seed), Trellis::default(), BTreeSet::from([0_u64]));
        for new in 0..40 {
            let vars: Vec<NodeId> = trellis.vars().collect();
            let holds = |bits: u64, lit: &Lit| (bits >> lit.node().index() & 1 == 1) != lit.is_inverted();
            match rng.below(8) {
                kind if vars.len() < 3 || (kind < 2 && set.len() < 200) => {
                    trellis.add_free(NodeId::new(new), rng.below(vars.len() + 1));
                    set = set.iter().flat_map(|&bits| [bits, bits | 1 << new]).collect();
                }
                kind @ 0..5 => {
                    let mut fanins: Vec<Lit> =
                        (0..3).map(|_| Lit::new(vars[rng.below(vars.len())], rng.one_in(2))).collect();
                    fanins.sort_unstable();
                    fanins.dedup_by_key(|fanin| fanin.node());
                    trellis.add_gate(NodeId::new(new), &fanins, kind == 4);
                    let ones = |bits: u64| fanins.iter().filter(|fanin| holds(bits, fanin)).count();
                    let value = |bits: u64| if kind == 4 { ones(bits) % 2 == 1 } else { ones(bits) == fanins.len() };
                    set = set.iter().map(|&bits| bits | u64::from(value(bits)) << new).collect();
                }
                5 => trellis.sift(rng.below(vars.len()), rng.below(20)),
                _ => {
                    let position = rng.below(vars.len());
                    trellis.drop(position, usize::MAX).unwrap();
                    set = set.iter().map(|&bits| bits & !(1 << vars[position].index())).collect();
                }
            }
            assert_eq!(assignments(&trellis), set, "seed {seed}");
            let lits: Vec<Lit> = trellis.vars().flat_map(|var| [Lit::from(var), !Lit::from(var)]).collect();
            let given = lits[rng.below(lits.len())];
            let part: Vec<u64> = set.iter().copied().filter(|&bits| holds(bits, &given)).collect();
            let implied = lits.iter().copied().filter(|lit| part.iter().all(|&bits| holds(bits, lit)));
            assert_eq!(trellis.implied_by(given), (!part.is_empty()).then(|| implied.collect()), "seed {seed}");
        }
    }
}
