//! The names of sites: `net`, `net->gate`, `net->gate#2` and `net->`; or `u1/u2/pin` and `port[3]`.

use crate::names::Names;
use crate::quoting::unquote;
use crate::site::SiteIndex;
use crate::{CellId, CellKind, Design, Driver, Problem, Site, push_name, push_path_part, take_quoted};
use index_vec::IndexVec;
use std::borrow::Cow;
use std::fmt::Write;

/// The most sites of a net that an error suggests.
const MOST_SUGGESTED: usize = 8;

impl SiteIndex {
    fn new(design: &Design) -> Self {
        let mut index = Self { names: Names::with_capacity(design.pins.len()), sites: IndexVec::new() };
        design.sites().for_each(|site| index.add(&design.site_name(site), site));
        if !design.has_pin_sites {
            // The only use of a net names its stem.
            let pins = design
                .cells
                .iter_enumerated()
                .flat_map(|(id, cell)| (0..cell.pins.len() as u32).map(move |pin| Site::Branch(id, pin)));
            for site in pins.chain((0..design.outputs.len() as u32).map(Site::OutputBranch)) {
                let net = design.site_net(site);
                if design.uses(net) == 1 && design.has_stem_site(net) {
                    index.add(&design.site_name(site), Site::Stem(net));
                }
            }
        }
        // A name that holds a separator may also be typed without its quotes.
        for position in index.sites.indices() {
            if let Cow::Owned(plain) = unquote(index.names.get(position)) {
                index.add(&plain, index.sites[position]);
            }
        }
        index
    }

    fn add(&mut self, name: &str, site: Site) {
        if self.names.intern(name) == self.sites.len() {
            self.sites.push(site);
        }
    }
}

impl Design {
    /// A cell's hierarchical name, or else the name of the net that it drives.
    pub fn cell_name(&self, cell: CellId) -> Cow<'_, str> {
        match self.cells[cell].instance {
            Some(instance) => unquote(self.instances.get(instance)),
            None => self.net_name(self.cell_outputs(cell)[0]).into(),
        }
    }

    /// The names of the instances that lead to a cell, its own last, each with whether it is an element
    /// of an array. Empty if it has none.
    pub fn cell_path(&self, cell: CellId) -> Vec<(String, bool)> {
        let path = self.cells[cell].instance.map_or("", |instance| self.instances.get(instance));
        let (mut parts, mut rest) = (Vec::new(), path);
        while !rest.is_empty() {
            let (part, after) = take_quoted(rest).unwrap_or_else(|| {
                let (part, after) = rest.split_at(rest.find('/').unwrap_or(rest.len()));
                (part.to_owned(), after)
            });
            parts.push((part, self.elements.contains(&path[..path.len() - after.len()])));
            rest = after.strip_prefix('/').unwrap_or(after);
        }
        parts
    }

    /// Whether a cell has a name of its own.
    pub fn is_named(&self, cell: CellId) -> bool {
        self.cells[cell].instance.is_some()
    }

    /// The name of a cell's input pin.
    pub fn input_pin_name(&self, cell: CellId, pin: usize) -> Cow<'_, str> {
        match &self.cells[cell].kind {
            CellKind::Typed(typed) => typed.inputs[pin].as_str().into(),
            CellKind::FlipFlop => "D".into(),
            _ => format!("in{}", pin + 1).into(),
        }
    }

    /// The name of its output pin.
    pub fn output_pin_name(&self, cell: CellId, output: usize) -> &str {
        match &self.cells[cell].kind {
            CellKind::Typed(typed) => &typed.outputs[output].name,
            CellKind::FlipFlop => "Q",
            _ => "out",
        }
    }

    fn push_cell_name(&self, out: &mut String, cell: CellId) {
        match self.cells[cell].instance {
            Some(instance) => out.push_str(self.instances.get(instance)),
            None if self.has_pin_sites => push_path_part(out, &self.cell_name(cell)),
            None => push_name(out, &self.cell_name(cell)),
        }
    }

    /// Appends a site's name.
    pub fn push_site_name(&self, out: &mut String, site: Site) {
        if self.has_pin_sites {
            return self.push_pin_name(out, site);
        }
        let net = self.site_net(site);
        push_name(out, self.net_name(net));
        match site {
            Site::Stem(_) | Site::ThreeState(..) => {}
            Site::OutputBranch(_) => out.push_str("->"),
            Site::Branch(cell, pin) => {
                out.push_str("->");
                self.push_cell_name(out, cell);
                let earlier = self.cell_inputs(cell)[..pin as usize].iter().filter(|&&other| other == net).count();
                if earlier > 0 {
                    // Writing to a string cannot fail.
                    let _ = write!(out, "#{}", earlier + 1);
                }
            }
        }
    }

    fn push_pin_name(&self, out: &mut String, site: Site) {
        let (cell, position, is_output) = match (site, self.driver(self.site_net(site))) {
            (Site::Stem(_), Driver::Cell(cell, output)) | (Site::ThreeState(cell, output), _) => {
                (cell, output as usize, true)
            }
            (Site::Branch(cell, pin), _) => (cell, pin as usize, false),
            (Site::Stem(net), _) => return push_path_part(out, self.net_name(net)),
            (Site::OutputBranch(position), _) => return push_path_part(out, &self.output_names[position as usize]),
        };
        let pin =
            if is_output { self.output_pin_name(cell, position).into() } else { self.input_pin_name(cell, position) };
        self.push_cell_name(out, cell);
        out.push('/');
        push_path_part(out, &pin);
    }

    /// A site's name.
    pub fn site_name(&self, site: Site) -> String {
        let mut name = String::new();
        self.push_site_name(&mut name, site);
        name
    }

    /// The site with this name, if there is one.
    pub fn site_named(&self, text: &str) -> Option<Site> {
        let index = self.site_index.get_or_init(|| SiteIndex::new(self));
        let found = index.names.find(text).or_else(|| index.names.find(&unquote(text)));
        found.map(|position| index.sites[position])
    }

    /// The site with this name, or an error that suggests the nearest one.
    pub fn find_site(&self, text: &str) -> Result<Site, Problem> {
        self.site_named(text).ok_or_else(|| {
            let remedy = match self.find_net(text.split_once("->").map_or(text, |(net, _)| net)) {
                Some(net) if self.sites().any(|site| self.site_net(site) == net) => {
                    let sites = self.sites().filter(|&site| self.site_net(site) == net).take(MOST_SUGGESTED);
                    let names: Vec<String> = sites.map(|site| Problem::quote(&self.site_name(site))).collect();
                    format!("the sites of that net include {}", names.join(", "))
                }
                _ => {
                    let known = self.site_index.get().into_iter().flat_map(|index| index.names.iter());
                    Problem::suggest(text, known, "`generate --faults FILE` lists every site")
                }
            };
            Problem::error("unknown-site", format!("the design has no site {}", Problem::quote(text)), remedy)
        })
    }
}
