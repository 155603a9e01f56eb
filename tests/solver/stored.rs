//! The stored form of a solution.

use crate::random::Random;
use crate::support::*;

const QUANTITIES: [Quantity; 3] = [Quantity::Value, Quantity::Derivative, Quantity::Flux];

type Exact = fn(f64) -> f64;

/// A solution of each form, and what it should be on (0, 1).
fn forms() -> Vec<(Solution, Exact)> {
    let paper =
        Stated(Problem::chebyshev(0.0, 1.0).unwrap()).between(1.0, 1.0).with(|problem| problem.set_galerkin(4, 0));
    let pinched =
        |power: f64| on(-1.0, 1.0).function(P, move |x| x.abs().powf(power)).breakpoints(&[0.0]).between(-1.0, 1.0);
    let heat = on(0.0, 1.0).between(0.0, 1.0).with(|problem| Ok(problem.set_initial(|x| x)));
    vec![
        (paper.solve(), |_| 1.0),
        (on(0.0, 1.0).powers(P, 0.5, 0.0).between(0.0, 1.0).solve(), f64::sqrt),
        (on(0.0, f64::INFINITY).constant(Q, 1.0).left(Dirichlet(1.0)).solve(), |x| (-x).exp()),
        (on(0.0, 1.0).conductivity(|_, u, _| 0.5 / u.sqrt()).between(0.0, 1.0).solve(), |x| x * x),
        (pinched(0.5).solve(), f64::sqrt),
        (pinched(2.0).solve(), |_| 1.0),
        (chebdeg::System::new(&[&heat.0]).unwrap().evolve(0.0, &[1.0]).unwrap().remove(0).solutions.remove(0), |x| x),
    ]
}

/// The bits of all that can be read from a solution.
fn readings(solution: &Solution) -> Vec<u64> {
    let (a, b) = solution.ends();
    let x: Vec<f64> =
        points(a.max(-1e3), b.min(1e3)).into_iter().chain([a, b]).filter(|x| (a..=b).contains(x)).collect();
    let read = |what| evaluate(solution, what, &x).into_iter().chain([solution.error_estimate(what)]);
    QUANTITIES.into_iter().flat_map(read).map(f64::to_bits).collect()
}

#[test]
fn every_form_is_loaded_to_the_same_bits() {
    let mut kinds = Vec::new();
    for (solution, _) in forms() {
        let bytes = solution.save().unwrap();
        let loaded = Solution::load(&bytes).unwrap();
        assert_eq!(readings(&loaded), readings(&solution));
        assert_eq!(loaded.integral().ok(), solution.integral().ok());
        kinds.push(bytes[16]);
    }
    assert!((0..5).all(|form| kinds.contains(&form)), "{kinds:?}");
}

/// The file holds the solutions of `forms`, each after its size.
#[test]
fn the_first_version_still_loads() {
    let mut bytes = &include_bytes!("../compatibility/0.1-time/solutions.bin")[..];
    for (_, exact) in forms() {
        let size = u64::from_le_bytes(bytes.split_off(..8).unwrap().try_into().unwrap());
        assert_solves(&Solution::load(bytes.split_off(..size as usize).unwrap()).unwrap(), (0.0, 1.0), 1e-9, exact);
    }
}

#[test]
fn damage_is_refused_and_forgery_is_survived() {
    let mut random = Random::new(1);
    for (solution, _) in forms() {
        let sound = solution.save().unwrap();
        for _ in 0..1500 {
            let mut bytes = sound.clone();
            let end = bytes.len() - 8;
            let word = 8 * random.between(0.0, (end / 8).min(120) as f64) as usize;
            let number = random.pick(&[0.0, -1.0, 0.3, 1e300, -1e300, 1e-300, f64::INFINITY, f64::NAN]).to_bits();
            bytes[word..word + 8].copy_from_slice(&random.pick(&[number, number, 1, 2, 4, 8, u64::MAX]).to_le_bytes());
            assert!(bytes == sound || matches!(Solution::load(&bytes), Err(Error::InvalidArgument(_))));
            let checksum = u64::from(crc32fast::hash(&bytes[..end]));
            bytes[end..].copy_from_slice(&checksum.to_le_bytes());
            match Solution::load(&bytes) {
                Ok(forged) => assert!(!readings(&forged).is_empty()),
                Err(error) => assert!(matches!(error, Error::InvalidArgument(_)), "{error:?}"),
            }
        }
    }
}
