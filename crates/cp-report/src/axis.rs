//! An axis that is linear or logarithmic, with round ticks.

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};
use std::ops::Range;

/// How far a linear axis reaches, over its furthest value.
const MARGIN: f64 = 1.06;

#[derive(Clone)]
pub struct Axis {
    range: Range<f64>,
    logarithmic: bool,
}

impl Axis {
    /// An axis that holds `values` with a margin. A linear one holds zero too.
    pub fn holding(values: impl Iterator<Item = f64>, logarithmic: bool) -> Self {
        let (low, high) = values.fold((f64::MAX, f64::MIN), |(low, high), x| (low.min(x), high.max(x)));
        let range = if logarithmic {
            let margin = (high / low).powf(0.05).max((3.0 * low / high).sqrt()).max(1.05);
            low / margin..high * margin
        } else {
            let end = if high <= 0.0 && low >= 0.0 { 1.0 } else { high.max(0.0) };
            MARGIN * low.min(0.0)..MARGIN * end
        };
        Self { range, logarithmic }
    }

    pub fn ends(&self) -> [f64; 2] {
        [self.range.start, self.range.end]
    }

    fn ticks(&self) -> Vec<f64> {
        let Range { start, end } = self.range;
        let multiples = |of: &[f64], exponents: Range<i32>, every: usize| -> Vec<f64> {
            exponents.step_by(every).flat_map(|e| of.iter().map(move |m| m * 10f64.powi(e))).collect()
        };
        let ticks = if self.logarithmic {
            let decades = (end / start).log10();
            let exponents = start.log10().floor() as i32..end.log10().ceil() as i32 + 1;
            let of: &[f64] = if decades < 1.0 {
                &[1.0, 1.5, 2.0, 3.0, 5.0, 7.0]
            } else if decades < 2.8 {
                &[1.0, 2.0, 5.0]
            } else {
                &[1.0]
            };
            multiples(of, exponents, (decades / 8.0).ceil().max(1.0) as usize)
        } else {
            let exponent = (end - start).log10().floor() as i32;
            let step = multiples(&[1.0, 2.0, 5.0], exponent - 1..exponent + 1, 1)
                .into_iter()
                .find(|step| (end - start) / step < 8.0);
            step.map_or(Vec::new(), |step| (0..9).map(|i| ((start / step).ceil() + f64::from(i)) * step).collect())
        };
        ticks.into_iter().filter(|tick| (start..=end).contains(tick)).collect()
    }
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (from, to): (i32, i32)) -> i32 {
        let [x, start, end] =
            [*value, self.range.start, self.range.end].map(|x| if self.logarithmic { x.ln() } else { x });
        from + (f64::from(to - from) * (x - start) / (end - start)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, _: Hint) -> Vec<f64> {
        self.ticks()
    }

    fn range(&self) -> Range<f64> {
        self.range.clone()
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, value: &f64) -> String {
        let plain = self.ticks().iter().all(|tick| *tick == 0.0 || (0.000_99..1e5).contains(&tick.abs()));
        let rounded: f64 = format!("{value:.2e}").parse().unwrap_or(*value);
        if plain || rounded == 0.0 || rounded == 1.0 { rounded.to_string() } else { format!("{rounded:e}") }
    }
}
