//! The heat equation with end values, end fluxes and sources that jump, in a run to `s = 1`.

use super::narrow::width_from;
use crate::pulse::{Pulse, Shape};
use crate::setting::Random;
use crate::stated::*;
use crate::table::{Entry, Table};
use crate::trial::{SHARE_OF_A_RUN, Trial};
use crate::units::Units;

/// A feature is found if it is this share of the interval, and covers this share of the rectangle of `x` and `t`.
const SHARE_OF_THE_INTERVAL: f64 = 1e-3;
const SHARE_OF_THE_RECTANGLE: f64 = 1.0 / 5000.0;

struct Forcing {
    entry: Entry,
    table: Table,
    /// Whether the jumps are named as breaks.
    is_named: bool,
    label: String,
}

impl Forcing {
    /// Data that enter at an end or over the whole slab.
    fn anywhere(random: &mut Random, table: Table, label: String) -> Self {
        let entry = random.pick(&[Entry::EndValue, Entry::EndFlux, Entry::BroadSource]);
        Self { entry, table, is_named: random.chance(0.3), label }
    }

    /// Scales the data so that they change `v` by about 1.
    fn normalised(&self) -> Table {
        let size = if matches!(self.entry, Entry::EndValue) { 1.0 } else { self.table.integral(1.0) };
        Table(self.table.0.iter().map(|&(s, value)| (s, value / size)).collect())
    }

    fn trial(self, random: &mut Random, units: Units) -> Trial {
        let (entry, table, diffusivity) = (self.entry, self.normalised(), random.scale(0.1, 1e3));
        let (data, times) = (table.clone(), table.times());
        let posed = units.pose([units.heat(diffusivity, |_| 0.0).sealed()]);
        let posed = match entry {
            Entry::EndValue => posed.end(0.0, move |at| at.v - data.at(at.s)),
            Entry::EndFlux => posed.end(0.0, move |at| at.flux - data.at(at.s)),
            Entry::BroadSource => posed.part(Source, move |at| [data.at(at.s) * (1.0 + (PI * at.y).cos())]),
            // One that comes on at `s = 0` is already there at the start.
            Entry::Spot(spot) => posed.part(Source, move |at| [data.at(at.s.max(f64::MIN_POSITIVE)) * spot.at(at.y)]),
        };
        let (posed, briefest) =
            if self.is_named { (posed.breaks(&times), f64::INFINITY) } else { (posed, table.briefest()) };
        let label = format!("{}, {entry:.5?}, named {}, diffusivity {diffusivity:.1e}", self.label, self.is_named);
        let feature = if let Entry::Spot(spot) = entry { Some(spot.centre) } else { None };
        let trial = Trial::of_profiles(posed, 1.0, label, move |s| entry.response(diffusivity, &table, s));
        Trial { peak_times: times, feature, briefest, ..trial }
    }
}

/// Data that are 1 for a while, somewhere within the run.
fn box_of(random: &mut Random, duration: f64) -> (Table, String) {
    let from = random.between(0.01, 0.99 - duration);
    (Table(vec![(from, 1.0), (from + duration, 0.0)]), format!("on at {from:.6} for {duration:.2e}"))
}

fn spot_of(random: &mut Random, width: f64) -> Entry {
    let margin = 1.5 * width;
    Entry::Spot(Pulse { shape: Shape::Gaussian, centre: random.between(margin, 1.0 - margin), width })
}

pub fn brief_box(random: &mut Random, units: Units) -> Trial {
    let duration = width_from(random, SHARE_OF_A_RUN, 100.0);
    let (table, label) = box_of(random, duration);
    Forcing::anywhere(random, table, label).trial(random, units)
}

/// A source that is narrow in `x` and in `t` at once.
pub fn brief_spot(random: &mut Random, units: Units) -> Trial {
    let width = random.scale(1.01 * SHARE_OF_THE_INTERVAL, 0.25);
    let duration = width_from(random, SHARE_OF_THE_RECTANGLE / width, 4.0);
    let (table, label) = box_of(random, duration);
    let undivided = Some([table.0[0].0, table.0[1].0]);
    let forcing = Forcing { entry: spot_of(random, width), table, is_named: random.chance(0.2), label };
    Trial { undivided, ..forcing.trial(random, units) }
}

pub fn duty_cycle(random: &mut Random, units: Units) -> Trial {
    let cycles = random.scale(3.0, 90.0).floor();
    let duty = random.scale(1.01 * SHARE_OF_A_RUN * cycles, 0.5);
    let phase = random.between(0.01, 0.99 - duty);
    let cycle = |i: u32| [(phase, 1.0), (phase + duty, 0.0)].map(|(s, value)| ((f64::from(i) + s) / cycles, value));
    let table = Table((0..cycles as u32).flat_map(cycle).collect());
    Forcing::anywhere(random, table, format!("{cycles} cycles, duty {duty:.1e}")).trial(random, units)
}

/// A table of up to five months, which is 0 but for a few showers of some hours.
pub fn hourly_table(random: &mut Random, units: Units) -> Trial {
    let (hours, showers) = (random.scale(24.0, 3900.0) as usize, random.scale(1.0, 12.0) as usize);
    let mut rain = vec![0.0; hours];
    for _ in 0..showers {
        let (first, length) = (random.between(1.0, hours as f64) as usize, random.pick(&[1, 1, 2, 6]));
        rain.iter_mut().skip(first).take(length).for_each(|value| *value = random.scale(0.05, 1.0));
    }
    // The run ends within the last hour, and equal advances do not end on the hour.
    let length = hours as f64 - random.between(0.1, 0.9);
    let changes = (1..hours).filter(|&hour| rain[hour] != rain[hour - 1]);
    let table = Table(changes.map(|hour| (hour as f64 / length, rain[hour])).collect());
    Forcing::anywhere(random, table, format!("{showers} showers in {hours} hours")).trial(random, units)
}

/// A few jumps, some of them slight. The last may come just before the end.
fn few_jumps(random: &mut Random) -> Table {
    let count = random.pick(&[1, 1, 2, 3, 6]);
    let mut value = 0.0;
    let mut jump = |i: u32| {
        let is_late = i + 1 == count && random.chance(0.3);
        let within = if is_late { 1.0 - random.scale(1e-3, 0.1) } else { random.between(0.05, 0.95) };
        let is_slight = i > 0 && random.chance(0.3);
        value = if is_slight { value + random.scale(1e-6, 1e-2) } else { random.between(0.2, 1.0) };
        ((f64::from(i) + within) / f64::from(count), value)
    };
    Table((0..count).map(&mut jump).collect())
}

pub fn jumps_in_data(random: &mut Random, units: Units) -> Trial {
    let table = few_jumps(random);
    let label = format!("{:.6?}", table.0);
    Forcing { is_named: random.chance(0.5), ..Forcing::anywhere(random, table, label) }.trial(random, units)
}

/// A narrow spot is on at the start, and again after a long pause, when it may cover too little to be found anew.
pub fn returning_source(random: &mut Random, units: Units) -> Trial {
    let (off, again) = (random.between(0.02, 0.3), random.between(0.6, 0.9));
    let off_again = again + random.scale(0.01, 0.6);
    let mut rows = vec![(0.0, 1.0), (off, 0.0), (again, 1.0)];
    rows.extend((off_again < 0.999).then_some((off_again, 0.0)));
    let width = width_from(random, SHARE_OF_THE_INTERVAL, 10.0);
    let label = format!("{rows:.6?}");
    let forcing = Forcing { entry: spot_of(random, width), table: Table(rows), is_named: random.chance(0.3), label };
    forcing.trial(random, units)
}

/// The host replaces the value at `y = 0` between its advances. No callback is in the equation.
pub fn end_values_set_by_a_host(random: &mut Random, units: Units) -> Trial {
    let (table, diffusivity) = (few_jumps(random), random.scale(0.1, 1e3));
    let posed = units.pose([units.held(units.heat(diffusivity, |_| 0.0).sealed(), 0.0)]);
    let label = format!("{:.6?}, diffusivity {diffusivity:.1e}", table.0);
    // A host's time may round to just after the jump that ends its advance.
    let seen = Table(table.0.iter().map(|&(s, value)| (units.s(units.t(s)), value)).collect());
    let peak_times = seen.times();
    let trial = Trial::of_profiles(posed, 1.0, label, move |s| Entry::EndValue.response(diffusivity, &seen, s));
    Trial { peak_times, host_values: Some(table), ..trial }
}
