//! `low-power` on scan patterns, against chains that are shifted bit by bit.

use crate::scan::bench::Bench;
use crate::support::Folder;
use atpg_sat_testkit::{bench_text, random_design, random_scan_design};
use serde_json::Value;

fn detected(folder: &Folder, name: &str) -> Vec<bool> {
    folder.fault_rows(name).iter().map(|row| row[2] == "detected").collect()
}

/// The transitions in each shift and each capture of one chain, which are the last columns.
fn shifted(patterns: &str, cells: usize) -> [Vec<u64>; 2] {
    let (mut chain, mut shifts, mut captures) = (vec![b'X'; cells], Vec::new(), Vec::new());
    let mut become_ = |new: Vec<u8>| {
        let old = std::mem::replace(&mut chain, new);
        (old.iter().zip(&chain).filter(|&(&a, &b)| a != b && a != b'X' && b != b'X').count() as u64, chain.clone())
    };
    let rows = patterns.lines().filter(|line| !line.starts_with('*')).map(|line| {
        let last = |field: usize| line.split(' ').nth(field).map(|bits| bits.as_bytes()[bits.len() - cells..].to_vec());
        (last(1).unwrap(), last(2))
    });
    let mut now = vec![b'X'; cells];
    for (load, captured) in rows.chain([(vec![b'0'; cells], None)]) {
        for &bit in load.iter().rev() {
            let (count, next) = become_([&[bit], &now[..cells - 1]].concat());
            shifts.push(count);
            now = next;
        }
        if let Some((count, next)) = captured.map(&mut become_) {
            captures.push(count);
            now = next;
        }
    }
    [shifts, captures]
}

fn assert_no_worse(folder: &Folder, made: &Value, seed: u64) {
    assert!(detected(folder, "f.tsv").iter().zip(detected(folder, "g.tsv")).all(|(old, new)| new || !old), "{seed}");
    assert_eq!(made["patterns"], made["patterns_before"], "seed {seed}");
    for kind in ["shift", "capture"] {
        assert!(made[kind]["total"].as_u64() <= made[format!("{kind}_before")]["total"].as_u64(), "seed {seed}");
    }
}

#[test]
fn reported_transitions_are_those_of_the_shifted_chain() {
    let (folder, mut sums) = (Folder::new(), [0; 2]);
    for seed in 0..25 {
        let design = random_design(seed, 14, 40);
        if design.registers().is_empty() {
            continue;
        }
        folder.write("d.bench", bench_text(&design));
        folder.json("generate d.bench -o p.pat --faults f.tsv --effort fast");
        let made = folder.json("low-power d.bench p.pat -o q.pat --faults g.tsv");
        assert_no_worse(&folder, &made, seed);
        for ((file, suffix), sum) in [("p.pat", "_before"), ("q.pat", "")].into_iter().zip(&mut sums) {
            for (kind, counts) in ["shift", "capture"].iter().zip(shifted(&folder.read(file), design.registers().len()))
            {
                let (figures, total) = (&made[format!("{kind}{suffix}")], counts.iter().sum::<u64>());
                assert_eq!(figures["total"], total, "seed {seed}");
                assert_eq!(figures["peak"], *counts.iter().max().unwrap(), "seed {seed}");
                assert!((figures["average"].as_f64().unwrap() - total as f64 / counts.len() as f64).abs() < 0.01);
                *sum += total;
            }
        }
    }
    assert!(4 * sums[1] < 3 * sums[0], "{sums:?}");
}

#[test]
fn patterns_through_chains_stay_valid_and_lose_no_fault() {
    for seed in 0..20 {
        let bench = Bench::of(&random_scan_design(seed).0);
        let fill = ["random", "x"][seed as usize % 2];
        bench.json("generate", &format!("-o p.pat --faults f.tsv --effort fast --fill {fill}"));
        assert_no_worse(&bench.folder, &bench.json("low-power", "p.pat -o q.pat --faults g.tsv"), seed);
        bench.json("verify", "--patterns q.pat --classes g.tsv");
    }
}
