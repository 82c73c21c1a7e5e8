//! Which crate may use which.

use crate::support::{finish, repository};
use serde_json::Value;
use std::process::Command;

/// A crate uses only those before it.
const LAYERS: &[&str] = &[
    "-netlist",
    "-verify",
    "-formats",
    "-model",
    "-sim",
    "-structural",
    "-miter",
    "-shift",
    "-scan",
    "-insert",
    "-flow",
    "-generate",
    "-compact",
    "-power",
    "-sequence",
    "-opt",
    "",
];

#[test]
fn crates_use_only_earlier_layers_and_the_checker_only_the_netlist() {
    let arguments = ["metadata", "--format-version=1", "--no-deps", "--offline"];
    let metadata: Value =
        serde_json::from_str(&finish(Command::new(env!("CARGO")).args(arguments).current_dir(repository())).out)
            .unwrap();
    let suffix = |package: &Value| package["name"].as_str().unwrap().strip_prefix("atpg-sat").map(str::to_owned);
    let layer = |name: &str| {
        LAYERS.iter().position(|&layer| layer == name).unwrap_or_else(|| panic!("atpg-sat{name} has no layer"))
    };
    let mut missing = LAYERS.to_vec();
    for package in metadata["packages"].as_array().unwrap() {
        let name = suffix(package).expect("every package has the prefix");
        if name == "-testkit" {
            continue;
        }
        let needed =
            package["dependencies"].as_array().unwrap().iter().filter(|dependency| dependency["kind"] != "dev");
        for used in needed.filter_map(suffix) {
            assert!(layer(&used) < layer(&name), "atpg-sat{name} uses atpg-sat{used}");
            assert!(name != "-verify" || used == "-netlist");
        }
        missing.remove(missing.iter().position(|&layer| layer == name).expect("every package has a layer"));
    }
    let planned = ["-shift", "-insert", "-generate", "-compact", "-power", "-sequence"];
    assert!(missing.iter().all(|layer| planned.contains(layer)), "no crate for some of {missing:?}");
}

#[test]
#[ignore = "may need to download the dependencies' manifests"]
fn no_dependency_imposes_its_licence_on_the_program() {
    const ALLOWED: [&str; 11] = [
        "MIT",
        "Apache-2.0",
        "BSD-2-Clause",
        "BSD-3-Clause",
        "ISC",
        "Zlib",
        "Unicode-3.0",
        "Unlicense",
        "CC0-1.0",
        "0BSD",
        "MPL-2.0",
    ];
    let arguments =
        ["tree", "--locked", "--package=atpg-sat", "--edges=normal,build", "--prefix=none", "--format={l}|{p}"];
    let listed = finish(Command::new(env!("CARGO")).args(arguments).current_dir(repository())).out;
    assert!(listed.lines().count() > 50, "{listed}");
    for line in listed.lines() {
        let terms = line.split('|').next().unwrap().replace(['(', ')'], "").replace('/', " OR ");
        let is_met = |choice: &str| choice.split(" OR ").any(|licence| ALLOWED.contains(&licence.trim()));
        assert!(terms.split(" AND ").all(is_met), "{line}");
    }
}
