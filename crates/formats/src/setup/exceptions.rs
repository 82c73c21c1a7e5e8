//! The set-up's `exceptions`. A net or a port is a string there, and a pin is a list of its cell's name and its own.

use super::reader::{Reader, Value};
use atpg_sat_netlist::{CellId, Endpoint, Exception, Exceptions, NetId, Problem, ThroughPoint};
use foldhash::HashMap;
use std::borrow::Cow;

const EXAMPLE: &str = "exceptions = [{ from = [\"q\"], through = [\"n1\"], to = [\"y\", [\"r2\", \"D\"]] }]";

struct Names<'r, 'a> {
    reader: &'r Reader<'a>,
    cells: HashMap<Cow<'a, str>, Vec<CellId>>,
    outputs: HashMap<&'a str, usize>,
}

pub(super) fn read(reader: &Reader, value: &Value) -> Result<Exceptions, Problem> {
    let mut names =
        Names { reader, cells: HashMap::default(), outputs: reader.outputs.iter().copied().zip(0..).collect() };
    for cell in reader.design.cells().indices() {
        names.cells.entry(reader.design.cell_name(cell)).or_default().push(cell);
    }
    reader.list(value, EXAMPLE)?.iter().map(|entry| names.exception(entry)).collect()
}

impl Names<'_, '_> {
    fn exception(&self, entry: &Value) -> Result<Exception, Problem> {
        let [from, through, to] = self.reader.fields(entry, ["from", "through", "to"], EXAMPLE)?.map(|part| match part
            .map(|list| self.reader.list(list, EXAMPLE))
            .transpose()?
        {
            Some([]) => Err(self.reader.expected(entry, "no empty list", EXAMPLE)),
            items => Ok(items.unwrap_or_default()),
        });
        let mut exception = Exception {
            from: from?.iter().map(|name| self.net(name)).collect::<Result<_, Problem>>()?,
            ..Exception::default()
        };
        for point in through? {
            match self.pins(point)? {
                Some(pins) => {
                    exception.through.extend(pins.into_iter().map(|(cell, pin)| ThroughPoint::Pin(cell, pin)))
                }
                None => _ = exception.through.insert(ThroughPoint::Net(self.net(point)?)),
            }
        }
        for end in to? {
            match self.pins(end)? {
                Some(pins) if pins.iter().any(|&(cell, _)| !self.reader.design.cells()[cell].kind.has_storage()) => {
                    return Err(self.reader.expected(end, "a pin of a flip-flop or a latch", EXAMPLE));
                }
                Some(pins) => exception.to.extend(pins.into_iter().map(|(cell, pin)| Endpoint::Pin(cell, pin))),
                None => {
                    let output = end.get_ref().as_str().and_then(|name| self.outputs.get(name));
                    exception.to.insert(Endpoint::Output(*output.ok_or_else(|| self.unknown(end, "an output"))?));
                }
            }
        }
        Ok(exception)
    }

    fn unknown(&self, value: &Value, what: &str) -> Problem {
        let remedy = "check that the file belongs to this circuit; if the netlist has changed, delete `exceptions` there and give `--sdc`";
        Problem { remedy: remedy.to_owned(), ..self.reader.expected(value, &format!("{what} of the circuit"), EXAMPLE) }
    }

    fn net(&self, value: &Value) -> Result<NetId, Problem> {
        value
            .get_ref()
            .as_str()
            .and_then(|name| self.reader.design.find_net(name))
            .ok_or_else(|| self.unknown(value, "a net"))
    }

    /// The input pins with a name, if the value is a list.
    fn pins(&self, value: &Value) -> Result<Option<Vec<(CellId, usize)>>, Problem> {
        let (design, Some(parts)) = (self.reader.design, value.get_ref().as_array()) else { return Ok(None) };
        let mut pins = Vec::new();
        if let [Some(cell), Some(name)] = parts.iter().map(|part| part.get_ref().as_str()).collect::<Vec<_>>()[..] {
            for &cell in self.cells.get(cell).into_iter().flatten() {
                pins.extend(
                    (0..design.cell_inputs(cell).len())
                        .filter(|&pin| design.input_pin_name(cell, pin) == name)
                        .map(|pin| (cell, pin)),
                );
            }
        }
        if pins.is_empty() { Err(self.unknown(value, "an input pin")) } else { Ok(Some(pins)) }
    }
}
