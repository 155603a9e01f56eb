//! Turns the Rust names in a message into those of the C interface.

/// The start of each Rust name, and of its counterpart. The rest of the name is the same, but for its case.
const PREFIXES: [(&str, &str); 10] = [
    ("Problem::infinite", "chebdeg_problem_new_infinite"),
    ("System::", "chebdeg_system_"),
    ("Separable::", "chebdeg_separable_"),
    ("BoxProblem::", "chebdeg_box_"),
    ("Cells::", "chebdeg_cells_"),
    ("Problem::", "chebdeg_"),
    ("Solution::", "chebdeg_"),
    ("Condition::", "chebdeg_set_"),
    ("Quantity::", "CHEBDEG_"),
    ("Interpolation::", "CHEBDEG_"),
];

pub fn in_c(message: &str) -> String {
    let translate = |word: &str| match PREFIXES.iter().find_map(|(rust, c)| Some((c, word.strip_prefix(rust)?))) {
        Some((c, rest)) if c.starts_with('C') => format!("{c}{}", rest.to_uppercase()),
        Some((c, rest)) => format!("{c}{}", rest.to_lowercase()),
        None => word.to_owned(),
    };
    message.split(' ').map(translate).collect::<Vec<_>>().join(" ")
}

#[cfg(test)]
mod tests {
    #[test]
    fn calls_conditions_and_constants_are_translated() {
        assert_eq!(
            super::in_c("Use Condition::Bounded, Problem::set_geometry or Interpolation::Spline."),
            "Use chebdeg_set_bounded, chebdeg_set_geometry or CHEBDEG_SPLINE."
        );
    }
}
