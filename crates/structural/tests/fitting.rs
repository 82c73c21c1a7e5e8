//! Searches that share lemmas, a background or a pattern, against exhaustive simulation.

use atpg_sat_model::{Cube, Engine, Fault, Model, Op, Outcome, Testability};
use atpg_sat_netlist::Logic;
use atpg_sat_sim::{Page, Readers};
use atpg_sat_structural::{Background, DetachedSearch, EffortLimit, Given, LearningPodem, Lemmas, Misfit, Test};
use atpg_sat_testkit::{all_stimuli, assert_engine_is_exact, detects, keeps_constraints, random_model, sets};

const UNLIMITED: EffortLimit = EffortLimit::Backtracks(u64::MAX);

fn overlay(stimulus: &mut [Logic], cube: &Cube) {
    cube.0.iter().for_each(|bit| stimulus[bit.column as usize] = bit.value.into());
}

#[test]
fn lemmas_and_a_background_change_no_answer() {
    assert_engine_is_exact(0..300, |model, faults| {
        let (costs, lemmas) = (Testability::new(model), Lemmas::new(model));
        let background = Background::new(model, &costs);
        let mut engine = LearningPodem::new(model, &costs, UNLIMITED, None).with(Some(&lemmas), background.as_ref());
        let search = |fault: &Fault| {
            let mut outcome = engine.search(&[*fault]).remove(0);
            lemmas.publish();
            if let (Outcome::Test(cube), Some(background)) = (&mut outcome, &background) {
                let open = background.bits().0.iter().filter(|bit| cube.0.iter().all(|set| set.column != bit.column));
                cube.0.extend(open.copied().collect::<Vec<_>>());
            }
            outcome
        };
        faults.iter().map(search).collect()
    });
}

fn is_valid(model: &Model, stimulus: &[Logic]) -> bool {
    let is_held_otherwise = |(&input, &bit): (&_, &Logic)| model.node(input).op() == Op::Held(bit == Logic::Zero);
    keeps_constraints(model, stimulus) && !model.inputs().iter().zip(stimulus).any(is_held_otherwise)
}

fn update(page: &mut Page, model: &Model, stimulus: &[Logic]) {
    page.update(model, |column| u64::from(stimulus[column] == Logic::One));
}

/// Three faults at a time search in the same pattern, and all tests go in whose bits do not contradict.
#[test]
fn a_pattern_keeps_every_test_that_it_has_taken() {
    let (mut taken, mut changed) = (0, 0);
    for seed in 0..300 {
        let (model, list) = random_model(seed);
        let width = model.inputs().len();
        let Some(mut stimulus) = all_stimuli(width).find(|stimulus| is_valid(&model, stimulus)) else {
            continue;
        };
        let (costs, readers, lemmas) = (Testability::new(&model), Readers::new(&model), Lemmas::new(&model));
        let (mut page, mut search, mut kept) = (Page::new(&model), DetachedSearch::new(&model), Vec::new());
        model.constraints().iter().for_each(|constraint| page.fix(constraint.node(), 1));
        for round in list.ids().map(|id| list.get(id)).collect::<Vec<Fault>>().rchunks(3) {
            update(&mut page, &model, &stimulus);
            let mut fit =
                |fault| search.fit(&model, &costs, fault, Given::new(&page, 0, &readers), UNLIMITED, &lemmas).ok();
            let tests: Vec<(Fault, Test)> = round.iter().filter_map(|&fault| Some((fault, fit(fault)?))).collect();
            lemmas.publish();
            let (before, mut claimed) = (stimulus.clone(), vec![Logic::X; width]);
            for (fault, Test { bits, values }) in tests {
                if bits.0.iter().all(|bit| claimed[bit.column as usize] != Logic::from(!bit.value)) {
                    overlay(&mut claimed, &bits);
                    overlay(&mut stimulus, &bits);
                    values.iter().for_each(|value| page.fix(value.node(), 1));
                    kept.push((fault, values));
                }
            }
            changed += usize::from(before != stimulus);
            assert!(kept.iter().all(|(_, values)| sets(&model, &stimulus, values)), "seed {seed}");
            assert!(kept.iter().all(|&(fault, _)| detects(&model, &stimulus, fault)), "seed {seed}");
        }
        for (fault, values) in kept.iter().take(5) {
            let mut having = all_stimuli(width).filter(|other| is_valid(&model, other) && sets(&model, other, values));
            assert!(having.all(|other| detects(&model, &other, *fault)), "seed {seed}: {fault:?}");
        }
        taken += kept.len();
    }
    assert!(taken > 1000 && changed > 200, "{taken} {changed}");
}

/// The other pattern is a new one, which has fixed nothing but the constraints.
#[test]
fn what_blocks_a_fault_in_one_pattern_blocks_it_in_another() {
    let (mut ruled_out, mut spared_by_walls) = (0, 0);
    for seed in 0..300 {
        let (model, list) = random_model(seed);
        let Some(mut stimulus) = all_stimuli(model.inputs().len()).find(|stimulus| is_valid(&model, stimulus)) else {
            continue;
        };
        let (costs, readers, lemmas) = (Testability::new(&model), Readers::new(&model), Lemmas::new(&model));
        let (mut new, mut search) = (Page::new(&model), DetachedSearch::new(&model));
        model.constraints().iter().for_each(|constraint| new.fix(constraint.node(), 1));
        update(&mut new, &model, &stimulus);
        let mut page = new.clone();
        for fault in list.ids().map(|id| list.get(id)) {
            let mut fit = |page| search.fit(&model, &costs, fault, Given::new(page, 0, &readers), UNLIMITED, &lemmas);
            match (fit(&page), fit(&new).is_ok()) {
                (Ok(Test { bits, values }), _) => {
                    overlay(&mut stimulus, &bits);
                    values.iter().for_each(|value| page.fix(value.node(), 1));
                    update(&mut page, &model, &stimulus);
                }
                (Err(Misfit::Blocked { values, walls }), fits) => {
                    let has_values = values.iter().all(|&value| new.fixed_ones(value) & 1 == 1);
                    let has_walls = walls.iter().all(|&wall| new.line(wall).unblocked & 1 == 0);
                    assert!(!(has_values && has_walls && fits), "seed {seed}: {fault:?}");
                    ruled_out += usize::from(has_values && has_walls);
                    spared_by_walls += usize::from(has_values && fits);
                }
                (Err(Misfit::GaveUp), _) => panic!("there is no limit"),
            }
        }
    }
    assert!(ruled_out > 100 && spared_by_walls > 100, "{ruled_out} {spared_by_walls}");
}
