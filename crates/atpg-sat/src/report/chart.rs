//! A chart of steps, as SVG.

use super::page::escaped;
use crate::words::grouped;

/// Points from left to right. A value lasts until the next one.
pub(super) type Curve = Vec<[f64; 2]>;

/// The plot's left, top, right and bottom, in a picture of 900 by 320.
const BOX: [f64; 4] = [78.0, 12.0, 880.0, 272.0];

pub(super) struct Chart<'a> {
    /// The names of the horizontal and of the vertical axis.
    pub(super) axes: [&'a str; 2],
    /// The end of the vertical one.
    pub(super) top: f64,
    /// Whether the horizontal one is.
    pub(super) is_logarithmic: bool,
    pub(super) series: &'a [(&'a str, &'a Curve)],
}

/// A few round whole numbers from 0 to `most`.
fn ticks(most: f64) -> Vec<f64> {
    let unit = 10_f64.powf((most / 6.0).max(1.0).log10().floor());
    let step =
        [1.0, 2.0, 5.0].map(|digit| digit * unit).into_iter().find(|step| most / step <= 6.0).unwrap_or(10.0 * unit);
    (0..).map(|count| f64::from(count) * step).take_while(|&tick| tick <= most).collect()
}

impl Chart<'_> {
    pub(super) fn html(&self) -> String {
        let [left, top, right, bottom] = BOX;
        let places = || self.series.iter().flat_map(|(_, curve)| *curve).map(|point| point[0]).filter(|&at| at > 0.0);
        let (least, most) = (places().fold(1.0, f64::min), places().fold(f64::MIN_POSITIVE, f64::max));
        let (low, high) = (least.log10().ceil() - 1.0, most.log10().ceil().max(least.log10().ceil()));
        let share =
            |at: f64| if self.is_logarithmic { ((at.log10() - low) / (high - low)).max(0.0) } else { at / most };
        let (x, y) = (
            |at: f64| left + (right - left) * share(at),
            |value: f64| bottom - (bottom - top) * value / self.top.max(1.0),
        );
        let [across, up] = self.axes.map(escaped);
        let mut svg =
            format!("<svg class=chart viewBox=\"0 0 900 320\" role=img aria-label=\"{up} against {across}\">\n");
        for (at, label) in ticks(self.top).into_iter().map(|tick| (y(tick), grouped(tick as usize))) {
            svg += &format!(
                "<path class=grid d=\"M{left} {at:.1}H{right}\"/><text x={} y={:.1} text-anchor=end>{label}</text>\n",
                left - 8.0,
                at + 4.0
            );
        }
        let marks: Vec<(f64, String)> = match self.is_logarithmic {
            true => (low as i32..=high as i32)
                .map(|power| 10_f64.powi(power))
                .map(|tick| (tick, format!("{tick:.*}", -tick.log10().round().min(0.0) as usize)))
                .collect(),
            false => ticks(most).into_iter().map(|tick| (tick, grouped(tick as usize))).collect(),
        };
        for (at, label) in marks.into_iter().map(|(tick, label)| (x(tick), label)) {
            svg += &format!(
                "<path class=grid d=\"M{at:.1} {bottom}v5\"/><text x={at:.1} y={} text-anchor=middle>{label}</text>\n",
                bottom + 20.0
            );
        }
        svg += &format!("<text x={} y=314 text-anchor=middle>{across}</text>", (left + right) / 2.0);
        svg += &format!(
            "<text transform=\"translate(14 {}) rotate(-90)\" text-anchor=middle>{up}</text>\n",
            (top + bottom) / 2.0
        );
        let mut legend = String::new();
        for (position, (name, curve)) in self.series.iter().enumerate() {
            let steps: String = curve.iter().map(|&[at, value]| format!("H{:.1}V{:.1}", x(at), y(value))).collect();
            let ([at, value], name) = (curve.last().copied().unwrap_or_default(), escaped(name));
            svg +=
                &format!("<g class=\"series s{position}\"><title>{name}</title><path d=\"M{left} {bottom}{steps}\"/>");
            svg += &format!("<circle cx={:.1} cy={:.1} r=\"4\"/></g>\n", x(at), y(value));
            legend += &format!("<span class=s{position}><i></i>{name}</span>");
        }
        svg + "</svg>\n"
            + &if self.series.len() > 1 { format!("<p class=legend>{legend}</p>\n") } else { String::new() }
    }
}
