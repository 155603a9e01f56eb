//! The random families. Each is run whole with one output time, and again by a host's advances.

mod constraints;
mod flow;
mod growth;
mod jumps;
mod narrow;
mod oscillation;
mod stiff;
mod stops;
mod transients;
mod uniform;

use crate::random::run;
use crate::trial::Course;

/// Makes two tests of each family, with so many runs by default.
macro_rules! families {
    ($($module:ident::$family:ident, $count:literal;)*) => {
        mod whole {
            use super::*;
            $(#[test]
            fn $family() {
                run(stringify!($family), $module::$family, Course::Whole, $count);
            })*
        }

        mod advances {
            use super::*;
            $(#[test]
            fn $family() {
                run(stringify!($family), $module::$family, Course::Advances, $count / 2);
            })*
        }
    };
}

families! {
    oscillation::ripple_on_a_ring, 12;
    oscillation::standing_wave, 12;
    oscillation::nonlinear_oscillator, 12;
    oscillation::oscillating_wall, 12;
    growth::logistic_growth, 24;
    growth::epidemic, 16;
    growth::growing_oscillation, 8;
    growth::hidden_unstable_mode, 24;
    growth::growth_through_an_end, 24;
    stops::stop_near_a_peak, 40;
    stops::stop_at_a_late_crest, 16;
    stops::stop_in_a_window, 24;
    transients::early_damage, 24;
    transients::early_product, 24;
    narrow::narrow_in_u, 24;
    narrow::pulses_in_t, 24;
    jumps::brief_box, 24;
    jumps::brief_spot, 12;
    jumps::duty_cycle, 8;
    jumps::hourly_table, 8;
    jumps::jumps_in_data, 16;
    jumps::returning_source, 8;
    stiff::stiff_kinetics, 24;
    stiff::stiff_relaxation, 16;
    constraints::index_two, 16;
    flow::plug_flow, 12;
}

#[test]
fn end_values_set_by_a_host() {
    run("end_values_set_by_a_host", jumps::end_values_set_by_a_host, Course::Advances, 12);
}

/// In these runs the stiffness would allow a last step over several periods.
#[test]
fn stiff_trajectories_do_not_agree_by_chance() {
    let seeds = [20373, 21963, 22679, 22799];
    crate::random::run_seeds("stiff_relaxation", stiff::stiff_relaxation, Course::Whole, seeds);
}
