//! A picture of one fault: the logic around it, and the path of its effect.

mod cone;

pub(crate) use cone::Picture;

use atpg_sat_netlist::Problem;
use cone::Role;
use layout::backends::svg::SVGWriter;
use layout::core::base::Orientation;
use layout::core::color::Color;
use layout::core::style::StyleAttr;
use layout::std_shapes::render::get_shape_size;
use layout::std_shapes::shapes::{Arrow, Element, ShapeKind};
use layout::topo::layout::VisualGraph;
use std::path::Path;

const FONT_SIZE: usize = 14;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Format {
    Svg,
    Dot,
}

impl Role {
    /// The colour of its lines, and that which fills it.
    fn colours(self) -> [u32; 2] {
        match self {
            Self::Fault => [0xc0_2020, 0xff_c9c4],
            Self::Path => [0xc4_560a, 0xff_e6c7],
            Self::Reached => [0x4a_78b0, 0xe4_eefb],
            Self::Feeding => [0x8a_929c, 0xf6_f7f9],
        }
    }

    fn width(self) -> usize {
        if matches!(self, Self::Fault | Self::Path) { 3 } else { 1 }
    }

    fn style(self) -> StyleAttr {
        let [line, fill] = self.colours().map(|colour| Color::new(colour << 8 | 0xff));
        StyleAttr::new(line, self.width(), Some(fill), 4, FONT_SIZE)
    }
}

/// A label with nothing that a viewer would act on.
fn printable(text: &str) -> String {
    let is_odd = |c: char| (c.is_control() && c != '\n') || matches!(c, '\u{fffe}' | '\u{ffff}');
    text.chars().map(|c| if is_odd(c) { char::REPLACEMENT_CHARACTER } else { c }).collect()
}

fn dot(picture: &Picture) -> String {
    let label = |text: &str| {
        printable(text).replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;").replace('\n', "\\n")
    };
    let mut lines =
        vec![format!("digraph fault {{\n  rankdir=LR;\n  labelloc=t;\n  label=\"{}\";", label(&picture.title))];
    lines.push("  node [shape=box, style=\"filled,rounded\"];".to_owned());
    for (number, (text, role)) in picture.nodes.iter().enumerate() {
        let [line, fill] = role.colours();
        lines.push(format!(
            "  n{number} [label=\"{}\", color=\"#{line:06x}\", fillcolor=\"#{fill:06x}\"];",
            label(text)
        ));
    }
    for ([from, to], text, role) in &picture.edges {
        let (line, width) = (role.colours()[0], role.width());
        lines.push(format!("  n{from} -> n{to} [label=\"{}\", color=\"#{line:06x}\", penwidth={width}];", label(text)));
    }
    lines.join("\n") + "\n}\n"
}

fn svg(picture: &Picture) -> String {
    let (mut graph, mut writer) = (VisualGraph::new(Orientation::LeftToRight), SVGWriter::new());
    let mut add = |text: &str, style: StyleAttr| {
        let shape = ShapeKind::new_box(&printable(text));
        let mut size = get_shape_size(Orientation::LeftToRight, &shape, FONT_SIZE, false);
        // That allows a square for each letter.
        size.x = 0.55 * size.x + 10.0;
        graph.add_node(Element::create(shape, style, Orientation::TopToBottom, size))
    };
    add(&picture.title, StyleAttr::new(Color::transparent(), 0, None, 0, FONT_SIZE));
    let nodes: Vec<_> = picture.nodes.iter().map(|(text, role)| add(text, role.style())).collect();
    for ([from, to], text, role) in &picture.edges {
        let look = StyleAttr { line_width: role.width().min(2), ..role.style() };
        graph.add_edge(Arrow { look, ..Arrow::simple(&printable(text)) }, nodes[*from], nodes[*to]);
    }
    graph.do_it(false, false, false, &mut writer);
    writer.finalize().replacen("<defs>", "<rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n<defs>", 1) + "\n"
}

impl Format {
    pub(crate) fn of(path: &Path) -> Result<Self, Problem> {
        match path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase().as_str() {
            "svg" => Ok(Self::Svg),
            "dot" | "gv" => Ok(Self::Dot),
            _ => Err(Problem::error(
                "output-format",
                "the extension names no kind of drawing",
                "end the name in `.svg` or `.dot`",
            )
            .in_file(path.display())),
        }
    }

    pub(crate) fn render(self, picture: &Picture) -> String {
        match self {
            Self::Svg => svg(picture),
            Self::Dot => dot(picture),
        }
    }
}
