//! Reading a netlist in whichever format it has, with the files that define its cells.

use crate::foreign::{Role, by_name};
use crate::hierarchy::{Body, Catalog, Module, add_models, choose_top, elaborate, stub, yosys_gates};
use crate::remedies::{RTL, Synthesis};
use crate::source::{Decoding, Includes};
use crate::{Library, Source, aiger, bench, blif, source, verilog};
use atpg_sat_netlist::{CellType, Design, DesignBuilder, Problem};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// About the length of a gate's line in a `.bench` file. It tells how much room to make for the cells.
const BYTES_PER_BENCH_GATE: usize = 20;

/// What a netlist's own file does not say.
#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    /// Liberty files, and Verilog or BLIF files with further modules.
    pub libraries: Vec<PathBuf>,
    /// Verilog macros, each as `NAME` or `NAME=TEXT`.
    pub defines: Vec<String>,
    /// Whether the Verilog models of cells are flattened like any module.
    pub flatten_cells: bool,
    /// The top module, where that is not plain.
    pub top: Option<String>,
    /// Modules or cells whose outputs are X.
    pub black_boxes: Vec<String>,
    /// Whether a combinational loop is cut with X, or is an error.
    pub cut_loops: bool,
    /// Whether nets keep all their names, as constraints may use any.
    pub keeps_aliases: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Syntax {
    Bench,
    Blif,
    Verilog,
    Liberty,
}

/// Tells a text's format by what follows its opening comments.
fn syntax(text: &str) -> Syntax {
    let (mut rest, mut has_slash_comment) = (text.trim_start(), false);
    loop {
        let end = match rest.as_bytes() {
            [b'#', ..] | [b'/', b'/', ..] => "\n",
            [b'/', b'*', ..] => "*/",
            _ => break,
        };
        has_slash_comment |= rest.starts_with('/');
        rest = rest[1..].split_once(end).map_or("", |(_, after)| after).trim_start();
    }
    let (word, after) =
        rest.split_at(rest.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').unwrap_or(rest.len()));
    let is_gate = rest
        .lines()
        .next()
        .and_then(|line| line.split_once('='))
        .is_some_and(|(net, _)| !net.trim().contains([' ', '(']));
    match (word, after.trim_start().chars().next()) {
        _ if is_gate && !has_slash_comment => Syntax::Bench,
        ("library", Some('(')) => Syntax::Liberty,
        ("", Some('.')) => Syntax::Blif,
        ("module" | "macromodule" | "primitive" | "package" | "interface" | "import", _) | ("", Some('`' | '(')) => {
            Syntax::Verilog
        }
        _ if has_slash_comment => Syntax::Verilog,
        _ => Syntax::Bench,
    }
}

/// The file's name without its folder, its extension and `.gz`.
fn design_name(path: &Path) -> String {
    let is_packed = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"));
    let plain = if is_packed { path.with_extension("") } else { path.to_owned() };
    plain.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

/// Reads a netlist. The format is known by the contents, so the extension does not matter.
pub fn read_netlist(path: &Path, options: &ReadOptions) -> Result<Design, Vec<Problem>> {
    let read_libraries = || options.libraries.iter().map(|path| Source::read(path)).collect::<Result<Vec<Source>, _>>();
    let (bytes, libraries) = rayon::join(|| source::read_file(path), read_libraries);
    parse_netlist(path, bytes?, &libraries?, options)
}

/// The same for the contents of a file, with `libraries` in place of the options' paths.
pub fn parse_netlist(
    path: &Path,
    bytes: Vec<u8>,
    libraries: &[Source],
    options: &ReadOptions,
) -> Result<Design, Vec<Problem>> {
    let (file, name) = (path.display().to_string(), design_name(path));
    let builder = |cells: usize| {
        let mut builder = DesignBuilder::new(&name, cells);
        builder.rules.cut_loops = options.cut_loops;
        if options.keeps_aliases {
            builder.keep_aliases();
        }
        builder
    };
    let is_aiger = |bytes: &[u8]| matches!(bytes, [b'a', b'i' | b'a', b'g', b' ' | b'\t', b'0'..=b'9', ..]);
    if is_aiger(&bytes) && bytes.starts_with(b"aig") {
        return aiger::read(&bytes, Decoding::default(), &file, builder(0));
    }
    let source = Source::from_bytes(&file, bytes)?;
    let read = match syntax(source.text()) {
        _ if is_aiger(source.text().trim_start().as_bytes()) => {
            aiger::read(source.text().trim_start().as_bytes(), source.decoding, &file, builder(0))
        }
        Syntax::Bench => bench::read(&source, builder(source.text().len() / BYTES_PER_BENCH_GATE)),
        Syntax::Liberty => {
            let problem =
                Problem::error("not-a-netlist", "this is a cell library, not a netlist", "give it with `--lib`");
            Err(problem.at(1).in_file(file).into())
        }
        Syntax::Blif | Syntax::Verilog => read_modules(&source, libraries, options, builder(0)),
    };
    read.map_err(|problems| {
        let is_blamed = |file: &&Source| problems.iter().any(|problem| problem.file.as_ref() == Some(&file.name));
        let named = Some(&source).filter(is_blamed).and_then(|source| by_name(source, Role::Netlist));
        let named = named.or_else(|| libraries.iter().filter(is_blamed).find_map(|file| by_name(file, Role::Library)));
        named.map_or(problems, Vec::from)
    })
}

/// Whether a file of these modules is a library of cells. Many have no `celldefine`, but netlists have neither primitives
/// nor timing. A macro may have switched the timing off.
fn is_cell_library(file: &Source, modules: &[Module]) -> bool {
    modules.iter().any(|module| module.has_timing || matches!(module.body, Body::Table(_)))
        || file.text().contains("endspecify")
}

fn read_modules(
    source: &Source,
    libraries: &[Source],
    options: &ReadOptions,
    builder: DesignBuilder,
) -> Result<Design, Vec<Problem>> {
    let (included, mut library, mut modules) = (Includes::beside(source), Library::default(), Vec::<Module>::new());
    let mut reader = verilog::Reader::new(&included, &options.defines);
    // The netlist comes last, so that it sees the macros of the other files.
    let files = libraries.iter().filter(|other| other.text() != source.text()).chain([source]);
    let (structural, liberty): (Vec<&Source>, Vec<&Source>) =
        files.partition(|file| matches!(syntax(file.text()), Syntax::Blif | Syntax::Verilog));
    let (mut first_of_netlist, mut cells_read, mut designs) = (0, Ok(()), Vec::new());
    let modules_read = rayon::in_place_scope(|scope| {
        scope.spawn(|_| cells_read = liberty.iter().try_for_each(|file| library.add(file)));
        structural.iter().try_for_each(|&file| {
            let is_blif = syntax(file.text()) == Syntax::Blif;
            first_of_netlist = modules.len();
            let read = if is_blif {
                blif::read(file, &mut modules)
            } else {
                stacker::grow(verilog::STACK_BYTES, || reader.read(file, &mut modules))
            };
            let own = &mut modules[first_of_netlist..];
            if !std::ptr::eq(file, source) && is_cell_library(file, own) {
                own.iter_mut().for_each(|module| module.is_cell = true);
            } else {
                designs.push((file.name.as_str(), is_blif));
            }
            read
        })
    });
    let read = cells_read.and(modules_read).map_err(Vec::from);
    read.and_then(|()| link(source, (&modules, first_of_netlist), library, options, builder)).map_err(|mut problems| {
        let ReadOptions { defines, top, black_boxes, .. } = options;
        let synthesis = Synthesis { files: designs, defines, top: top.as_deref(), black_boxes };
        let is_in_design = |file: &str| {
            synthesis.files.iter().any(|design| design.0 == file)
                || !modules.iter().any(|module| module.is_cell && module.file == file)
        };
        let mendable = problems
            .iter_mut()
            .filter(|problem| problem.code == RTL && problem.file.as_deref().is_some_and(is_in_design));
        mendable.for_each(|problem| problem.remedy = synthesis.remedy());
        problems
    })
}

/// Makes a design of some modules. Those of the netlist's own file come last, from the given position on.
fn link(
    source: &Source,
    (modules, first_of_netlist): (&[Module], usize),
    mut library: Library,
    options: &ReadOptions,
    mut builder: DesignBuilder,
) -> Result<Design, Vec<Problem>> {
    builder.rules.allow_floating = syntax(source.text()) == Syntax::Verilog;
    let (netlist, preamble) = (&modules[first_of_netlist..], builder.preamble());
    let models = if options.flatten_cells { BTreeSet::new() } else { add_models(modules, &mut library)? };
    preamble.uses_models = !models.is_empty();
    preamble.time_unit = library.time_unit;
    preamble.models = netlist.iter().filter_map(|module| models.get(module.name).cloned()).collect();
    preamble.stubs = netlist
        .iter()
        .filter(|module| matches!(module.body, Body::Hidden) && !models.contains(module.name))
        .map(stub)
        .collect();
    // In BLIF the first model is the top one.
    let wanted = options.top.as_deref().or(netlist.first().filter(|first| !first.is_verilog).map(|first| first.name));
    let catalog = Catalog::new(modules, &library, &options.black_boxes)?;
    let placed = |problem: Problem| if problem.file.is_some() { problem } else { problem.in_file(&source.name) };
    let top = choose_top(&catalog, netlist, wanted).map_err(placed)?;
    let is_free = |cell: &Arc<CellType>| !options.black_boxes.contains(&cell.name);
    builder.offer_cells(library.spare_cells().into_iter().chain(yosys_gates()).filter(is_free));
    elaborate(catalog, top, builder)
}
