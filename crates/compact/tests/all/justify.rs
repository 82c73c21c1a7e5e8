//! Minimum cubes against brute force in the design's own simulator.

use atpg_sat_compact::justify_within;
use atpg_sat_model::Lowering;
use atpg_sat_netlist::{Logic, NetId, Setup};
use atpg_sat_testkit::{TestRng, random_design};
use atpg_sat_verify::Machine;

#[test]
fn the_cube_is_minimum_or_says_that_it_may_not_be() {
    let mut fallbacks = 0;
    for seed in 0..400 {
        let (design, mut rng) = (random_design(seed, 8, 30), TestRng::new(seed));
        let lowering = Lowering::full_scan(&design, &Setup::default());
        let vector = rng.stimulus(8, seed % 3 == 0);
        let nets: Vec<NetId> = (0..=seed % 4).map(|_| NetId::new(18 + rng.below(20))).collect();
        let values =
            |cube: &[Logic]| nets.iter().map(|&net| Machine::run(&design, cube, None).net(net)).collect::<Vec<Logic>>();
        let lines: Vec<_> = nets.iter().map(|&net| lowering.nets[net]).collect();
        let kept = |bits: usize| {
            (0..8).map(|column| if bits >> column & 1 == 1 { vector[column] } else { Logic::X }).collect::<Vec<Logic>>()
        };
        let minimum =
            (0..256_usize).filter(|&bits| values(&kept(bits)) == values(&vector)).map(usize::count_ones).min().unwrap();
        for most_nodes in [10_000, 3] {
            let found = match justify_within(&lowering.model, &vector, &lines, most_nodes) {
                Ok(found) => found,
                Err(position) => {
                    assert_eq!(values(&vector)[position], Logic::X);
                    continue;
                }
            };
            let bits: usize = (0..8).filter(|&column| found.cube[column] != Logic::X).map(|column| 1 << column).sum();
            assert!(
                found.cube == kept(bits)
                    && values(&found.cube).into_iter().eq(found.values.iter().map(|&value| Logic::from(value))),
                "seed {seed}"
            );
            assert!(if found.is_minimum { bits.count_ones() == minimum } else { most_nodes == 3 }, "seed {seed}");
            assert!(
                (0..8).all(|column| bits >> column & 1 == 0 || values(&kept(bits ^ 1 << column)) != values(&vector)),
                "seed {seed}"
            );
            fallbacks += usize::from(!found.is_minimum);
        }
    }
    assert!(fallbacks > 20);
}
