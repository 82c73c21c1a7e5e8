//! The names of sites: `net`, `net->gate`, `net->gate#2` and `net->`.

use crate::{Design, Driver, NetId, Problem, Site, nearest_name};
use std::fmt::Write;

/// Appends a name so that it stays one field of plain text: as it is where that is safe, and
/// otherwise as a JSON string.
pub fn push_name(out: &mut String, name: &str) {
    // A spreadsheet takes a cell that starts with one of these for a formula, even inside quotes.
    let starts_formula = name.starts_with(['=', '+', '-', '@']);
    let is_separator = |c: char| c.is_whitespace() || c.is_control() || matches!(c, '"' | '#');
    if !(name.is_empty() || starts_formula || name.contains(is_separator) || name.contains("->")) {
        out.push_str(name);
        return;
    }
    out.push('"');
    for (position, c) in name.char_indices() {
        if c.is_control() || (c.is_whitespace() && c != ' ') || (starts_formula && position == 0) {
            // Every such character is in the basic plane, and writing to a string cannot fail.
            let _ = write!(out, "\\u{:04x}", u32::from(c));
        } else {
            if matches!(c, '"' | '\\') {
                out.push('\\');
            }
            out.push(c);
        }
    }
    out.push('"');
}

/// Splits off a leading name: a JSON string, or everything up to `separator`.
fn take_name<'a>(text: &'a str, separator: &str) -> (String, &'a str) {
    if text.starts_with('"') {
        let mut strings = serde_json::Deserializer::from_str(text).into_iter::<String>();
        if let Some(Ok(name)) = strings.next() {
            return (name, &text[strings.byte_offset()..]);
        }
    }
    let (name, rest) = text.split_at(text.find(separator).unwrap_or(text.len()));
    (name.to_owned(), rest)
}

impl Design {
    /// Appends a site's name.
    pub fn push_site_name(&self, out: &mut String, site: Site) {
        let net = self.site_net(site);
        push_name(out, self.net_name(net));
        match site {
            Site::Stem(_) => {}
            Site::OutputBranch(_) => out.push_str("->"),
            Site::Branch(cell, pin) => {
                out.push_str("->");
                push_name(out, self.net_name(self.cells()[cell].output));
                let earlier = self.cell_inputs(cell)[..pin as usize].iter().filter(|&&other| other == net).count();
                if earlier > 0 {
                    let _ = write!(out, "#{}", earlier + 1);
                }
            }
        }
    }

    /// A site's name.
    pub fn site_name(&self, site: Site) -> String {
        let mut name = String::new();
        self.push_site_name(&mut name, site);
        name
    }

    /// The site with this name. The only use of a net names its stem.
    pub fn find_site(&self, text: &str) -> Result<Site, Problem> {
        let (name, rest) = take_name(text, "->");
        let found = self.named_net(&name).and_then(|net| match rest.strip_prefix("->") {
            None if rest.is_empty() => Ok(Site::Stem(net)),
            None => Err("write it as `net`, `net->gate`, `net->gate#2` or `net->`".to_owned()),
            Some(reader) => {
                let branch = self.find_branch(net, reader)?;
                Ok(if self.uses(net) > 1 { branch } else { Site::Stem(net) })
            }
        });
        // A name that holds a separator may also be typed without its quotes.
        found.or_else(|remedy| {
            let message = format!("the design has no site {}", Problem::quote(text));
            self.find_net(text).map(Site::Stem).ok_or_else(|| Problem::error("unknown-site", message, remedy))
        })
    }

    fn named_net(&self, name: &str) -> Result<NetId, String> {
        self.find_net(name).ok_or_else(|| {
            let missing = format!("there is no net {}", Problem::quote(name));
            match nearest_name(name, self.nets().map(|net| self.net_name(net))) {
                Some(near) => format!("{missing}; did you mean {}?", Problem::quote(near)),
                None => format!("{missing}; `generate --faults FILE` lists every site"),
            }
        })
    }

    fn find_branch(&self, net: NetId, reader: &str) -> Result<Site, String> {
        let branch = if reader.is_empty() {
            self.is_output(net).then_some(Site::OutputBranch(net))
        } else {
            let (gate, rest) = take_name(reader, "#");
            let earlier = match rest.strip_prefix('#') {
                Some(number) => number.parse::<usize>().ok().and_then(|n| n.checked_sub(1)),
                None => rest.is_empty().then_some(0),
            };
            match (self.driver(self.named_net(&gate)?), earlier) {
                (Driver::Cell(cell), Some(earlier)) => {
                    let mut pins = self.cell_inputs(cell).iter().zip(0..).filter(|&(&other, _)| other == net);
                    pins.nth(earlier).map(|(_, pin)| Site::Branch(cell, pin))
                }
                _ => None,
            }
        };
        branch.ok_or_else(|| {
            let sites = self.sites().filter(|&site| self.site_net(site) == net).take(8);
            let names: Vec<String> = sites.map(|site| Problem::quote(&self.site_name(site))).collect();
            format!("the sites of that net include {}", names.join(", "))
        })
    }
}
