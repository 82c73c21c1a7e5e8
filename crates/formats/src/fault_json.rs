//! The vectors that the tool Fault writes as JSON, for a netlist whose flip-flops it has cut into ports.

use crate::Source;
use crate::cycles::budget::{too_long, work_for};
use crate::cycles::no_port;
use crate::patterns::PatternFile;
use crate::source::cut_off;
use atpg_sat_netlist::{Column, Design, Logic, LogicMatrix, Patterns, Problem, ResponseColumn, Setup, Span};
use foldhash::HashMap;
use serde::Deserialize;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct File {
    inputs: Vec<Port>,
    #[serde(default)]
    outputs: Vec<Port>,
    coverage_list: Vec<Test>,
}

#[derive(Deserialize)]
struct Port {
    name: String,
    from: i32,
    to: i32,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Test {
    /// For each input.
    vector: Vec<Number>,
    /// In hexadecimal, with the first output's bit 0 lowest. It is empty if any was X.
    #[serde(default)]
    golden_output: String,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "a whole number, or a sign and its words")]
enum Number {
    Plain(u64),
    /// A sign, and then words of 64 bits from the highest.
    Big(Vec<Word>),
}

#[derive(Deserialize)]
#[serde(untagged)]
enum Word {
    Bits(u64),
    Sign(Plus),
}

#[derive(Deserialize)]
enum Plus {
    #[serde(rename = "+")]
    Plus,
}

impl Number {
    fn bit(&self, position: usize) -> bool {
        let word = match self {
            Self::Plain(word) => Some(word).filter(|_| position < 64),
            Self::Big(words) => match words.iter().rev().nth(position / 64) {
                Some(Word::Bits(word)) => Some(word),
                Some(Word::Sign(Plus::Plus)) | None => None,
            },
        };
        word.is_some_and(|word| word >> (position % 64) & 1 == 1)
    }
}

/// Whether a file is JSON with Fault's list of tests.
pub(crate) fn is_fault_json(source: &Source) -> bool {
    source.text().trim_start().starts_with('{') && source.text().contains("\"coverageList\"")
}

/// The design's columns of one kind, by their names.
struct Names<'a, T>(HashMap<String, T>, &'a Source);

impl<T: Copy> Names<'_, T> {
    /// The columns of a port's bits, each at its place in a value. An input's `to` is lowest, and an output's lowest index.
    fn of(&self, Port { name, from, to }: &Port, is_input: bool) -> Result<Vec<T>, Problem> {
        let (name, span) = (name.trim_start_matches('\\').trim_end(), Span { left: *from, right: *to });
        let span = if is_input { span } else { Span { left: *from.max(to), right: *from.min(to) } };
        let column = |offset: usize| {
            let bit = format!("{name}[{}]", span.index(offset));
            self.0.get(name).filter(|_| from == to).or(self.0.get(&bit)).copied().ok_or_else(|| {
                let line = self
                    .1
                    .lines()
                    .find(|(_, line)| line.contains(&format!("{name}\"")))
                    .map_or(1, |(number, _)| number);
                no_port(line, if from == to { name } else { &bit }, self.0.keys().map(String::as_str))
            })
        };
        (0..span.width()).map(column).collect()
    }
}

/// Reads them as patterns under full scan.
pub(crate) fn read(source: &Source, design: &Design, setup: &Setup) -> Result<PatternFile, Problem> {
    patterns(source, design, setup).map_err(|problem| problem.in_file(&source.name))
}

fn patterns(source: &Source, design: &Design, setup: &Setup) -> Result<PatternFile, Problem> {
    let wrong = |message: String| Problem::error("syntax", message, "give the `.tv.json` file as Fault wrote it");
    if setup.scan() != "full" {
        let message =
            format!("Fault's vectors set every flip-flop directly, and this test is for `--scan {}`", setup.scan());
        return Err(Problem::error("scan-mode", message, "leave the scan mode to the file").at(1));
    }
    let file: File = serde_json::from_str(source.text()).map_err(|error| {
        let cause = error.to_string().replace(char::is_control, " ");
        let problem =
            if error.is_eof() { cut_off("a value") } else { wrong(format!("these are not Fault's vectors: {cause}")) };
        problem.at(error.line().max(1) as u32)
    })?;
    let (columns, [inputs, outputs, registers]) = (design.columns(), design.column_names());
    let loads = registers.iter().enumerate().map(|(at, &name)| (name.to_owned(), Column::Register(at)));
    let stimulus = Names(
        loads.chain(inputs.iter().enumerate().map(|(at, &name)| (name.to_owned(), Column::Input(at)))).collect(),
        source,
    );
    let unloads = registers.iter().enumerate().map(|(at, name)| (format!("{name}.d"), ResponseColumn::Register(at)));
    let shown = outputs.iter().enumerate().map(|(at, &name)| (name.to_owned(), ResponseColumn::Output(at)));
    let response = Names(unloads.chain(shown).collect(), source);
    let bits =
        file.inputs.iter().chain(&file.outputs).map(|port| port.from.abs_diff(port.to) as usize + 1).sum::<usize>();
    let each = bits + columns.stimulus_width() + columns.response_width();
    if each.saturating_mul(file.coverage_list.len().max(1)) > work_for(source.text().len()) {
        return Err(too_long(1));
    }
    let given = file.inputs.iter().map(|port| stimulus.of(port, true)).collect::<Result<Vec<_>, Problem>>()?;
    let measured =
        file.outputs.iter().map(|port| response.of(port, false)).collect::<Result<Vec<_>, Problem>>()?.concat();

    let mut row = vec![Logic::X; columns.stimulus_width()];
    (0..inputs.len()).for_each(|input| row[input] = setup.held(input).map_or(Logic::X, Logic::from));
    for (port, &input) in design.bidirectional().iter().enumerate() {
        row[columns.stimulus(Column::Drive(port))] =
            given.iter().flatten().any(|&column| column == Column::Input(input)).into();
    }
    let [mut stimuli, mut responses] = [columns.stimulus_width(), columns.response_width()].map(LogicMatrix::new);
    for (number, Test { vector, golden_output }) in (1..).zip(&file.coverage_list) {
        let digits: Option<Vec<u32>> = golden_output.chars().rev().map(|digit| digit.to_digit(16)).collect();
        let digits = digits.filter(|_| vector.len() == given.len()).ok_or_else(|| {
            wrong(format!("test {number} does not have {} inputs and a hexadecimal `goldenOutput`", given.len())).at(1)
        })?;
        for (port, value) in given.iter().zip(vector) {
            port.iter().enumerate().for_each(|(bit, &column)| row[columns.stimulus(column)] = value.bit(bit).into());
        }
        let mut expected = vec![Logic::X; columns.response_width()];
        for (bit, &column) in measured.iter().enumerate().filter(|_| !digits.is_empty()) {
            expected[columns.response(column)] =
                digits.get(bit / 4).is_some_and(|digit| digit >> (bit % 4) & 1 == 1).into();
        }
        stimuli.push(&row);
        responses.push(&expected);
    }
    if stimuli.rows() == 0 {
        return Err(Problem::error("empty", "the file holds no pattern", "run Fault again").at(1));
    }
    let open: Vec<String> =
        (0..inputs.len()).filter(|&input| row[input] == Logic::X).map(|input| Problem::quote(inputs[input])).collect();
    let listed = open[..open.len().min(Problem::MOST_LISTED)].join(", ");
    let message = format!("the vectors leave out {} of the inputs, which are X: {listed}", open.len());
    let remedy = "give a reset or a mode its level with `--hold`, as with Fault's `--bypassing`; a clock needs none";
    let warning =
        (!open.is_empty()).then(|| Problem::warning("open-inputs", message, remedy).at(1).in_file(&source.name));
    Ok(PatternFile::new(Patterns::new(stimuli, responses), warning.into_iter().collect()))
}
