//! Which crate may use which, and which file within a crate.

use crate::support::{finish, repository};
use serde_json::Value;
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;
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
    "-fuzz",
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
            assert!(used != "-verify" || ["-opt", ""].contains(&name.as_str()), "atpg-sat{name} leans on the checker");
            assert!(name != "-verify" || used == "-netlist");
        }
        missing.remove(missing.iter().position(|&layer| layer == name).expect("every package has a layer"));
    }
    assert!(missing.is_empty(), "no crate for some of {missing:?}");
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

/// The paths that a `use` names, such as `a::b` and `a::c as d` for `a::{b, c as d}`.
fn leaves(tree: &str) -> Vec<String> {
    let (mut prefixes, mut leaves) = (Vec::new(), Vec::new());
    for piece in tree.split_inclusive(['{', ',', '}']) {
        let name = piece.trim_end_matches(['{', ',', '}']).trim();
        if piece.ends_with('{') {
            prefixes.push(name);
        } else {
            leaves.extend((!name.is_empty()).then(|| prefixes.concat() + name));
            prefixes.truncate(prefixes.len() - usize::from(piece.ends_with('}')));
        }
    }
    leaves
}

/// The text of each file of a crate, by the path of its module, such as `crate::a::b`.
type Modules = BTreeMap<String, String>;

fn read_modules(folder: &Path, module: &str, modules: &mut Modules) {
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let child = format!("{module}::{name}");
        if path.is_dir() {
            read_modules(&path, &child, modules);
        } else if path.extension().is_some_and(|end| end == "rs") && !["main", "tests"].contains(&name) {
            let module = if ["lib", "mod"].contains(&name) { module.to_owned() } else { child };
            modules.insert(module, fs::read_to_string(&path).unwrap());
        }
    }
}

/// A path from the crate's root, unless it leads into another crate.
fn absolute(modules: &Modules, module: &str, path: &str) -> Option<String> {
    match path.split_once("::")? {
        ("crate", _) => Some(path.to_owned()),
        ("self", rest) if rest.starts_with("super::") => absolute(modules, module, rest),
        ("self", rest) => Some(format!("{module}::{rest}")),
        ("super", rest) => absolute(modules, module.rsplit_once("::")?.0, &format!("self::{rest}")),
        (first, _) => modules.contains_key(&format!("{module}::{first}")).then(|| format!("{module}::{path}")),
    }
}

/// The module that defines what a path names. `imports` leads from each name that a `use` makes to its path.
fn owner(modules: &Modules, imports: &BTreeMap<String, String>, path: &str) -> String {
    let mut module = "crate".to_owned();
    for (depth, name) in path.split("::").enumerate().skip(1) {
        let item = format!("{module}::{name}");
        if !modules.contains_key(&item) {
            let rest: String = path.split("::").skip(depth + 1).flat_map(|name| ["::", name]).collect();
            return imports.get(&item).map_or(module, |origin| owner(modules, imports, &format!("{origin}{rest}")));
        }
        module = item;
    }
    module
}

/// Each use of one module by another from which a way leads back. A `pub use` only passes a name on, and is no use.
fn circles(modules: &Modules) -> Vec<String> {
    let (mut imports, mut paths) = (BTreeMap::new(), Vec::new());
    for (module, text) in modules {
        let without_tests = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
        let mut lines = without_tests.lines().map(|line| line.split("//").next().unwrap().trim());
        let mut words = BTreeSet::new();
        while let Some(line) = lines.next() {
            let item = if line.starts_with("pub") { line.split_once(' ').map_or(line, |(_, item)| item) } else { line };
            if let Some(mut tree) = item.strip_prefix("use ").map(str::to_owned) {
                while !tree.ends_with(';') {
                    tree += lines.next().unwrap();
                }
                for leaf in leaves(tree.trim_end_matches(';')) {
                    let Some(path) = absolute(modules, module, leaf.split(' ').next().unwrap()) else { continue };
                    paths.extend((item == line).then(|| (module, path.clone())));
                    imports.insert(format!("{module}::{}", leaf.rsplit([':', ' ']).next().unwrap()), path);
                }
            } else if !item.starts_with("mod ") {
                words.extend(
                    item.split('"')
                        .step_by(2)
                        .flat_map(|code| code.split(|c: char| !c.is_alphanumeric() && !"_:".contains(c))),
                );
            }
        }
        for word in words {
            let is_imported = imports.contains_key(&format!("{module}::{}", word.split("::").next().unwrap()));
            let path = if is_imported { Some(format!("{module}::{word}")) } else { absolute(modules, module, word) };
            paths.extend(path.map(|path| (module, path)));
        }
    }
    let uses = paths.into_iter().map(|(module, path)| (module.clone(), owner(modules, &imports, &path)));
    let uses: BTreeSet<(String, String)> = uses.filter(|(user, used)| user != used).collect();
    let leads_back = |(user, used): &&(String, String)| {
        let (mut reached, mut open) = (BTreeSet::new(), vec![used]);
        while let Some(module) = open.pop() {
            open.extend(uses.iter().filter(|(from, to)| from == module && reached.insert(to)).map(|(_, to)| to));
        }
        reached.contains(user)
    };
    uses.iter().filter(leads_back).map(|(user, used)| format!("{user} uses {used}")).collect()
}

#[test]
fn no_crate_has_a_circle_among_its_files() {
    for folder in fs::read_dir(repository().join("crates")).unwrap().map(|entry| entry.unwrap().path()) {
        let mut modules = Modules::new();
        read_modules(&folder.join("src"), "crate", &mut modules);
        assert!(modules.contains_key("crate"), "{folder:?}");
        let found = circles(&modules);
        assert!(found.is_empty(), "{folder:?}: {found:#?}");
    }
}

#[test]
fn a_circle_is_found_through_a_parent_and_a_name_that_is_passed_on() {
    let with = |last: &str| {
        let files = [
            ("crate", "mod a;\nmod b;\npub use a::First as A;\npub use b::{\n    B,\n    c::C,\n};"),
            ("crate::a", "use crate::{B, b::B2};\npub struct First(B);"),
            ("crate::b", "pub mod c;\npub struct B(c::C);"),
            ("crate::b::c", last),
        ];
        circles(&files.into_iter().map(|(module, text)| (module.to_owned(), text.to_owned())).collect())
    };
    assert_eq!(with("pub struct C; // not crate::A\n#[cfg(test)]\nmod tests {\n    use crate::A;\n}"), [""; 0]);
    assert_eq!(with("use super::B;"), ["crate::b uses crate::b::c", "crate::b::c uses crate::b"]);
    for last in ["pub struct C(Box<crate::A>);", "use super::super::{a::First};"] {
        assert_eq!(with(last), ["crate::a uses crate::b", "crate::b uses crate::b::c", "crate::b::c uses crate::a"]);
    }
}
