//! Fields as bytes.

use crate::support::*;
use chebdeg::{Condition, Error, Field, Quantity, Separable, Term};

/// With `k = 2` and `g = (1, 0)`, the solution is `sqrt(x)`, and its flux along `x` is 0.
fn rooted() -> Field {
    let mut first = axis([0.0, 1.0], [HELD, Condition::Dirichlet(1.0)], 1e-2);
    let mut problem = of(first.set_exponents(Term::P, 0.5, 0.0).unwrap(), &axis([0.0, 2.0], [SEALED; 2], 1e-2));
    problem.set_conductivity(|_| [2.0; 2]).set_added_flux(|_| [1.0, 0.0]).solve().unwrap()
}

#[test]
fn a_loaded_field_gives_the_same_bits() {
    let mut jointed = axis([0.0, 1.0], [HELD, Condition::Dirichlet(1.0)], 1e-6);
    let sealed = axis([1.0, 2.0], [SEALED; 2], 1e-6);
    let cube = Separable::new(&[jointed.add_interface(0.4, 2.0, 0.3, 0.0).unwrap(), &sealed, &sealed])
        .unwrap()
        .solve()
        .unwrap();
    for field in [rooted(), cube] {
        let loaded = Field::load(&field.save().unwrap()).unwrap();
        let point = &[0.7, 1.2, 1.9][..field.dimensions()];
        for what in [Quantity::Value, Quantity::Derivative, Quantity::Flux] {
            assert_eq!(loaded.at(what, 0, point), field.at(what, 0, point));
            assert_eq!(loaded.error_estimate(what, 0), field.error_estimate(what, 0));
        }
        assert_eq!((loaded.integral(), loaded.save()), (field.integral(), field.save()));
    }
}

#[test]
fn the_first_version_loads() {
    let field = Field::load(&std::fs::read("tests/boxes/field_1.bin").unwrap()).unwrap();
    assert!(
        (value(&field, [0.25, 1.0]) - 0.5).abs() < 1e-9
            && field.at(Quantity::Flux, 0, &[0.25, 1.0]).unwrap().abs() < 1e-9
    );
}

#[test]
fn damaged_bytes_are_refused_or_are_safe_to_read() {
    let bytes = rooted().save().unwrap();
    assert!(matches!(Field::load(&bytes[..bytes.len() - 8]), Err(Error::InvalidArgument(_))));
    for word in 1..160 {
        for replacement in [0, 1, 3, u64::MAX, 1e300f64.to_bits(), (-1f64).to_bits()] {
            let (mut damaged, last) = (bytes.clone(), bytes.len() - 8);
            damaged[8 * word..][..8].copy_from_slice(&replacement.to_le_bytes());
            let checksum = u64::from(crc32fast::hash(&damaged[..last]));
            damaged[last..].copy_from_slice(&checksum.to_le_bytes());
            match Field::load(&damaged) {
                Ok(field) => drop((field.at(Quantity::Flux, 0, &[0.5, 0.5]), field.error_estimate(Quantity::Flux, 1))),
                Err(error) => assert!(matches!(error, Error::InvalidArgument(_)), "{error}"),
            }
        }
    }
}
