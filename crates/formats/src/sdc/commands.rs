//! Running a script into constraints.

use super::arguments::{Arguments, Value};
use super::constraints::{Clock, Constraints, Object, PathSet};
use super::errors::{invalid, placed, unsupported};
use super::names::{Names, unescaped};
use super::queries::{Finder, Kind};
use super::tcl::{Command, Part};
use crate::source::Decoding;
use atpg_sat_netlist::{Design, Problem, ThroughPoint};
use foldhash::HashMap;

/// The commands that take no path out of timing. Those that undo an exception are among them, and leave it in force.
const SKIPPED: &str = "current_design group_path puts reset_path set_clock_gating_check set_clock_latency \
    set_clock_transition set_clock_uncertainty set_data_check set_dont_touch set_dont_touch_network set_dont_use \
    set_drive set_driving_cell set_fanout_load set_ideal_latency set_ideal_network set_ideal_transition \
    set_input_transition set_level_shifter_strategy set_level_shifter_threshold set_load set_max_area \
    set_max_capacitance set_max_dynamic_power set_max_fanout set_max_leakage_power set_max_time_borrow \
    set_max_transition set_min_capacitance set_min_delay set_min_fanout set_min_porosity set_min_pulse_width \
    set_operating_conditions set_port_fanout_number set_propagated_clock set_resistance set_timing_derate set_units \
    set_voltage set_wire_load_min_block_size set_wire_load_mode set_wire_load_model set_wire_load_selection_group \
    create_voltage_area unset_path_exceptions";

const PATH_OPTIONS: &str = "from rise_from fall_from through rise_through fall_through to rise_to fall_to comment";
const PATH_FLAGS: &str = "setup hold rise fall start end reset_path ignore_clock_latency datapath_only probe";

/// The objects and bytes that all uses of variables may copy, so that a list which doubles itself cannot exhaust memory.
const MOST_COPIED: usize = 1 << 26;

struct Runner<'a> {
    design: &'a Design,
    names: Names<'a>,
    decoding: Decoding,
    /// A value that is not understood matters only if it is used.
    variables: HashMap<String, Result<Value, Problem>>,
    copied: usize,
    constraints: Constraints,
}

pub(super) fn run(script: &[Command], design: &Design, decoding: Decoding) -> Result<Constraints, Problem> {
    let (variables, copied, constraints) = Default::default();
    let mut runner = Runner { design, names: Names::new(design), decoding, variables, copied, constraints };
    script.iter().try_for_each(|command| runner.command(command).map(drop))?;
    Ok(runner.constraints)
}

impl Runner<'_> {
    fn finder(&self) -> Finder<'_> {
        Finder { design: self.design, names: &self.names, clocks: &self.constraints.clocks }
    }

    fn word(&mut self, parts: &[Part]) -> Result<Value, Problem> {
        let mut value = Value::default();
        for part in parts {
            let more = match part {
                Part::Text(text) => Value { text: (*text).to_owned(), objects: Vec::new() },
                Part::Script(script) => script.iter().try_fold(Value::default(), |_, command| self.command(command))?,
                Part::Variable(name) => self.variable(name)?,
            };
            value.text += &more.text;
            value.objects.extend(more.objects);
        }
        Ok(value)
    }

    fn variable(&mut self, name: &str) -> Result<Value, Problem> {
        let value = self
            .variables
            .get(name)
            .ok_or_else(|| unsupported(format!("the variable {}", Problem::quote(name))))?
            .clone()?;
        self.copied += value.text.len() + value.objects.len();
        if self.copied > MOST_COPIED {
            Err(Problem::limit("what the variables expand to", MOST_COPIED))
        } else {
            Ok(value)
        }
    }

    fn command(&mut self, command: &Command) -> Result<Value, Problem> {
        self.evaluate(command).map_err(placed(command.line))
    }

    fn evaluate(&mut self, Command { words, .. }: &Command) -> Result<Value, Problem> {
        let name = self.word(&words[0])?.text;
        if SKIPPED.split(' ').any(|skipped| skipped == name) {
            return Ok(Value::default());
        } else if let ("set", [_, variable, value]) = (name.as_str(), &words[..]) {
            let (variable, value) = (self.word(variable)?.text, self.word(value));
            self.variables.insert(variable, value);
            return Ok(Value::default());
        }
        // The size of a port's delay does not matter, and is often computed.
        let is_delay = matches!(name.as_str(), "set_input_delay" | "set_output_delay");
        let is_computed = |word: &[Part]| matches!(word, [Part::Script(script)] if matches!(&script[..], [only] if matches!(only.words[0][..], [Part::Text("expr")])));
        let mut value =
            |word: &Vec<Part>| if is_delay && is_computed(word) { Ok(Value::default()) } else { self.word(word) };
        let values = words[1..].iter().map(&mut value).collect::<Result<Vec<Value>, Problem>>()?;
        let is_comment = |at: usize| at > 0 && values[at - 1].text == "-comment";
        (0..values.len())
            .filter(|&at| !is_comment(at))
            .try_for_each(|at| self.decoding.check_names(&values[at].text))?;
        if name == "list" || name == "concat" {
            let text = values.iter().map(|value| value.text.as_str()).collect::<Vec<&str>>().join(" ");
            Ok(Value { text, objects: values.into_iter().flat_map(|value| value.objects).collect() })
        } else if name.starts_with("get_") || name.starts_with("all_") {
            Ok(Value { text: String::new(), objects: self.finder().query(&name, values)? })
        } else {
            self.constrain(&name, values).map(|()| Value::default())
        }
    }

    fn constrain(&mut self, name: &str, values: Vec<Value>) -> Result<(), Problem> {
        let arguments = |valued: &str, flags: &str| Arguments::new(name, values, valued, flags);
        match name {
            "create_clock" => self.clock(&arguments("name period waveform comment", "add")?),
            "create_generated_clock" => self.clock(&arguments(
                "name source master_clock divide_by multiply_by duty_cycle edges edge_shift comment",
                "add invert combinational",
            )?),
            "set_input_delay" | "set_output_delay" => self.port_delay(&arguments(
                "clock reference_pin",
                "clock_fall level_sensitive rise fall min max add_delay network_latency_included source_latency_included",
            )?),
            "set_false_path" | "set_multicycle_path" | "set_max_delay" | "set_path_margin" => {
                self.exception(name, &arguments(PATH_OPTIONS, PATH_FLAGS)?)
            }
            "set_clock_groups" => self.clock_groups(&arguments(
                "name group comment",
                "asynchronous logically_exclusive physically_exclusive allow_paths",
            )?),
            "set_case_analysis" => {
                let arguments = arguments("", "")?;
                let [level, objects] = arguments.operands()?;
                self.case(&level.text, objects)
            }
            // OpenSTA 2.0 writes the last two in place of the first two.
            "set_logic_zero" | "set_logic_one" | "set_logic_dc" | "set_LogicValue::zero" | "set_LogicValue::one" => {
                self.case(name.rsplit(['_', ':']).next().unwrap_or(name), &arguments("", "")?.operands::<1>()?[0])
            }
            "set_disable_timing" => self.disable(&arguments("from to", "")?),
            "set_disable_clock_gating_check" => {
                let throughs = vec![self.finder().objects(&arguments("", "")?.operands::<1>()?[0], Kind::OF_DESIGN)?];
                self.constraints.paths.push(PathSet { throughs, ..PathSet::default() });
                Ok(())
            }
            "set_sense" | "set_clock_sense" => {
                let arguments = arguments("type clock clocks pulse", "positive negative stop_propagation non_unate")?;
                let points = self.finder().points(&arguments.operands::<1>()?[0])?;
                self.constraints.disabled.extend(points.into_iter().filter(|_| arguments.has("stop_propagation")));
                Ok(())
            }
            "current_instance" | "set_hierarchy_separator" => match arguments("", "")?.optional()? {
                Some(value) if !matches!(value.text.as_str(), "" | "/" | ".") || (name, value.text.as_str()) == ("set_hierarchy_separator", ".") => {
                    Err(unsupported(format!("`{name}` with {}", Problem::quote(&value.text))))
                }
                _ => Ok(()),
            },
            _ => Err(unsupported(format!("the command {}", Problem::quote(name)))),
        }
    }

    fn clock(&mut self, arguments: &Arguments) -> Result<(), Problem> {
        let finder = self.finder();
        let sources = arguments.optional()?.map(|value| finder.points(value)).transpose()?.unwrap_or_default();
        let name = match (arguments.get("name"), sources.first()) {
            (Some(name), _) => unescaped(&name.text),
            (None, Some(&ThroughPoint::Net(net))) => unescaped(self.design.net_name(net)),
            _ => return Err(invalid("the clock needs a name")),
        };
        let number = |option: &str| arguments.get(option).map(Value::number).transpose();
        let masters = match (arguments.get("master_clock"), arguments.get("source")) {
            (Some(master), _) => finder.clocks(master)?,
            (None, Some(source)) => {
                let points = finder.points(source)?;
                (0..finder.clocks.len()).filter(|&clock| finder.clocks[clock].sources == points).collect()
            }
            (None, None) => Vec::new(),
        };
        let factor = number("divide_by")?.unwrap_or(1.0) / number("multiply_by")?.unwrap_or(1.0);
        let period = match masters[..] {
            [master] if !arguments.has("edges") => finder.clocks[master].period.map(|period| period * factor),
            _ => number("period")?,
        };
        let clocks = &mut self.constraints.clocks;
        if !arguments.has("add") {
            clocks.iter_mut().for_each(|other| other.sources.retain(|point| !sources.contains(point)));
        }
        match clocks.iter().position(|other| other.name == name) {
            Some(earlier) => clocks[earlier] = Clock { name, period, sources },
            None => clocks.push(Clock { name, period, sources }),
        }
        Ok(())
    }

    fn port_delay(&mut self, arguments: &Arguments) -> Result<(), Problem> {
        let ports = self.finder().objects(&arguments.operands::<2>()?[1], Kind::OF_DESIGN)?;
        let clocks = arguments.get("clock").map(|value| self.finder().clocks(value)).transpose()?.unwrap_or_default();
        self.constraints
            .port_clocks
            .extend(clocks.into_iter().flat_map(|clock| ports.iter().map(move |&port| (port, clock))));
        Ok(())
    }

    /// An exception for one edge is taken for both.
    fn exception(&mut self, name: &str, arguments: &Arguments) -> Result<(), Problem> {
        let mut paths = PathSet::default();
        for (option, value) in &arguments.options {
            let objects = |kinds: &[Kind]| self.finder().objects(value, kinds);
            match option.trim_start_matches("rise_").trim_start_matches("fall_") {
                "from" => paths.from.get_or_insert_default().extend(objects(Kind::ALL)?),
                "through" => paths.throughs.push(objects(Kind::OF_DESIGN)?),
                "to" => paths.to.get_or_insert_default().extend(objects(Kind::ALL)?),
                _ => {}
            }
        }
        if paths.from.is_none() && paths.throughs.is_empty() && paths.to.is_none() {
            return Err(invalid(format!("`{name}` needs `-from`, `-through` or `-to`")));
        }
        let number = || arguments.operands().and_then(|[number]| number.number());
        let is_relaxed = match name {
            "set_multicycle_path" => number()? > 1.0,
            "set_path_margin" => number()? < 0.0,
            "set_max_delay" if !arguments.has("ignore_clock_latency") && !arguments.has("datapath_only") => {
                self.constraints.limited.push((paths, number()?));
                return Ok(());
            }
            "set_max_delay" => number().map(|_| true)?,
            _ => arguments.operands().map(|[]| true)?,
        };
        self.constraints
            .paths
            .extend((is_relaxed && (arguments.has("setup") || !arguments.has("hold"))).then_some(paths));
        Ok(())
    }

    fn clock_groups(&mut self, arguments: &Arguments) -> Result<(), Problem> {
        let [] = arguments.operands()?;
        let groups = arguments.options.iter().filter(|(option, _)| option == "group");
        let groups = groups
            .map(|(_, value)| Ok(self.finder().clocks(value)?.into_iter().collect()))
            .collect::<Result<_, Problem>>()?;
        self.constraints.clock_groups.extend((!arguments.has("allow_paths")).then_some(groups));
        Ok(())
    }

    fn case(&mut self, level: &str, objects: &Value) -> Result<(), Problem> {
        let objects = self.finder().objects(objects, Kind::OF_DESIGN)?;
        let level = match level {
            "0" | "zero" => Some(false),
            "1" | "one" => Some(true),
            "rise" | "rising" | "fall" | "falling" | "dc" => None,
            _ => return Err(invalid(format!("expected 0, 1, `rising` or `falling`, found {}", Problem::quote(level)))),
        };
        let points = objects.iter().flat_map(|object| object.points(self.design));
        self.constraints.cases.extend(points.filter_map(|point| Some((point, level?))));
        self.constraints.paths.push(PathSet { throughs: vec![objects], ..PathSet::default() });
        Ok(())
    }

    /// An arc is taken for all arcs from its first pin.
    fn disable(&mut self, arguments: &Arguments) -> Result<(), Problem> {
        let (design, pin) = (self.design, arguments.get("from").or(arguments.get("to")));
        let mut objects = Vec::new();
        for object in self.finder().objects(&arguments.operands::<1>()?[0], Kind::OF_DESIGN)? {
            let (Object::Cell(cell), Some(pin)) = (object, pin) else {
                objects.push(object);
                continue;
            };
            let pins: Vec<Object> =
                pin.names().flat_map(|name| self.names.pins_of(&[cell], &unescaped(name))).collect();
            if pins.is_empty() {
                let message =
                    format!("{} has no pin {}", Problem::quote(&design.cell_name(cell)), Problem::quote(&pin.text));
                return Err(Problem::error("sdc-name", message, "name a pin of its library cell"));
            }
            objects.extend(pins);
        }
        self.constraints.disabled.extend(objects.into_iter().flat_map(|object| object.points(design)));
        Ok(())
    }
}
